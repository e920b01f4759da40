package io.weft.nvme.tls;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.keys.TlsPsk;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Vector;
import java.util.stream.Collectors;
import org.bouncycastle.tls.AbstractTlsClient;
import org.bouncycastle.tls.AlertDescription;
import org.bouncycastle.tls.CertificateStatusRequest;
import org.bouncycastle.tls.ProtocolVersion;
import org.bouncycastle.tls.TlsAuthentication;
import org.bouncycastle.tls.TlsClientProtocol;
import org.bouncycastle.tls.TlsContext;
import org.bouncycastle.tls.TlsFatalAlert;
import org.bouncycastle.tls.TlsPSK;
import org.bouncycastle.tls.TlsPSKExternal;
import org.bouncycastle.tls.TlsProtocol;
import org.jspecify.annotations.Nullable;

/// The client's side. It accepts nothing but one of its own PSKs as proof of who the controller is.
@SuppressWarnings("JdkObsolete") // BouncyCastle's interfaces use Vector.
final class HostHandshake extends Handshake {
    private final List<TlsPsk> offer;
    private final String advice;
    private final TlsClientProtocol protocol = new TlsClientProtocol();
    private final Client client = new Client();
    private @Nullable TlsPsk selected;

    HostHandshake(List<TlsPsk> offer, Algorithms algorithms, String advice) {
        super(algorithms);
        this.offer = offer;
        this.advice = advice;
    }

    @Override
    void start() throws IOException {
        protocol.connect(client);
    }

    @Override
    TlsProtocol protocol() {
        return protocol;
    }

    @Override
    TlsContext context() {
        return client.context();
    }

    @Override
    TlsPsk psk() {
        return Objects.requireNonNull(selected);
    }

    @Override
    String explain(String cause) {
        return "the controller did not accept TLS with the identity %s (%s); %s"
                .formatted(
                        offer.stream().map(psk -> "'" + psk.identity() + "'").collect(Collectors.joining(" or ")),
                        cause,
                        advice);
    }

    private static byte[] identityOf(TlsPsk psk) {
        return psk.identity().toString().getBytes(UTF_8);
    }

    private final class Client extends AbstractTlsClient {
        Client() {
            super(CRYPTO);
        }

        TlsContext context() {
            return context;
        }

        @Override
        protected ProtocolVersion[] getSupportedVersions() {
            return ProtocolVersion.TLSv13.only();
        }

        /// Only those that fit an offered PSK: most servers settle on the suite before they look at the PSKs.
        @Override
        protected int[] getSupportedCipherSuites() {
            return offer.stream()
                    .mapToInt(psk -> CipherSuite.of(psk.identity().hash()).code)
                    .distinct()
                    .toArray();
        }

        @Override
        protected Vector<Integer> getSupportedGroups(Vector roles) {
            return algorithms.groups().stream().map(group -> group.code).collect(Collectors.toCollection(Vector::new));
        }

        @Override
        public Vector<Integer> getEarlyKeyShareGroups() {
            return new Vector<>(List.of(algorithms.groups().getFirst().code));
        }

        @Override
        public Vector<TlsPSKExternal> getExternalPSKs() {
            return offer.stream()
                    .map(psk -> external(identityOf(psk), psk))
                    .collect(Collectors.toCollection(Vector::new));
        }

        @Override
        protected @Nullable CertificateStatusRequest getCertificateStatusRequest() {
            return null;
        }

        @Override
        public void notifySelectedPSK(@Nullable TlsPSK choice) throws IOException {
            selected = offer.stream()
                    .filter(psk -> choice != null && Arrays.equals(identityOf(psk), choice.getIdentity()))
                    .findFirst()
                    .orElseThrow(this::certificate);
        }

        @Override
        public TlsAuthentication getAuthentication() throws IOException {
            throw certificate();
        }

        private TlsFatalAlert certificate() {
            return new TlsFatalAlert(AlertDescription.handshake_failure, "it chose a certificate in place of the PSK");
        }
    }
}
