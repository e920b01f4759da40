package io.weft.nvme.tls;

import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.TlsPsk;
import java.io.IOException;
import java.security.SecureRandom;
import org.bouncycastle.tls.AlertDescription;
import org.bouncycastle.tls.BasicTlsPSKExternal;
import org.bouncycastle.tls.PRFAlgorithm;
import org.bouncycastle.tls.TlsContext;
import org.bouncycastle.tls.TlsFatalAlertReceived;
import org.bouncycastle.tls.TlsPSKExternal;
import org.bouncycastle.tls.TlsProtocol;
import org.bouncycastle.tls.crypto.TlsCrypto;
import org.bouncycastle.tls.crypto.impl.bc.BcTlsCrypto;

/// One side of a BouncyCastle handshake: bytes in, bytes out, and in the end a cipher for each direction.
abstract sealed class Handshake permits HostHandshake, ControllerHandshake {
    /// Its AES is a hundred times slower than the JDK's, but sees only the handshake's own few records.
    static final TlsCrypto CRYPTO = new BcTlsCrypto(new SecureRandom());

    final Algorithms algorithms;

    Handshake(Algorithms algorithms) {
        this.algorithms = algorithms;
    }

    abstract void start() throws IOException;

    abstract TlsProtocol protocol();

    abstract TlsContext context();

    /// The PSK that both sides proved to have.
    abstract TlsPsk psk();

    /// The message for a failure with this cause.
    abstract String explain(String cause);

    void receive(byte next) throws IOException {
        protocol().offerInput(new byte[] {next});
    }

    final boolean hasOutput() {
        return protocol().getAvailableOutputBytes() > 0;
    }

    byte[] takeOutput() {
        byte[] output = new byte[protocol().getAvailableOutputBytes()];
        protocol().readOutput(output, 0, output.length);
        return output;
    }

    final boolean isComplete() {
        return protocol().isConnected();
    }

    final RecordCipher sendingCipher() {
        return cipherOf(context().isServer());
    }

    final RecordCipher receivingCipher() {
        return cipherOf(!context().isServer());
    }

    private RecordCipher cipherOf(boolean server) {
        var parameters = context().getSecurityParametersConnection();
        var secret = server ? parameters.getTrafficSecretServer() : parameters.getTrafficSecretClient();
        return new RecordCipher(CipherSuite.of(psk().identity().hash()), secret.extract());
    }

    static TlsPSKExternal external(byte[] identity, TlsPsk psk) {
        return new BasicTlsPSKExternal(
                identity,
                CRYPTO.createSecret(psk.secret()),
                psk.identity().hash() == Hash.SHA384 ? PRFAlgorithm.tls13_hkdf_sha384 : PRFAlgorithm.tls13_hkdf_sha256);
    }

    static String describe(IOException failure) {
        return failure instanceof TlsFatalAlertReceived alert
                ? "the peer sent the alert " + AlertDescription.getName(alert.getAlertDescription())
                : String.valueOf(failure.getMessage());
    }
}
