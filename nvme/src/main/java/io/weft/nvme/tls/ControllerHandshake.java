package io.weft.nvme.tls;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import io.weft.nvme.keys.PskIdentity;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.text.Printable;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Hashtable;
import java.util.List;
import java.util.Vector;
import java.util.function.Function;
import org.bouncycastle.tls.AbstractTlsServer;
import org.bouncycastle.tls.AlertDescription;
import org.bouncycastle.tls.ProtocolVersion;
import org.bouncycastle.tls.TlsContext;
import org.bouncycastle.tls.TlsCredentials;
import org.bouncycastle.tls.TlsFatalAlert;
import org.bouncycastle.tls.TlsPSKExternal;
import org.bouncycastle.tls.TlsProtocol;
import org.bouncycastle.tls.TlsServerProtocol;

/// The server's side.
///
/// One identity can stand for several keys, as a version 0 identity does during a rotation. BouncyCastle checks a
/// ClientHello against one key, so on a mismatch the same hello is put to a new server with the next.
@SuppressWarnings("JdkObsolete") // BouncyCastle's interfaces use Vector and Hashtable.
final class ControllerHandshake extends Handshake {
    /// Each identity costs several derivations on an event loop before the host has proved anything.
    private static final int MAX_IDENTITIES = 8;

    /// @param identity as the host spelled it
    private record Candidate(byte[] identity, TlsPsk psk) {}

    private final Function<PskIdentity, List<TlsPsk>> keys;
    private final Deque<Candidate> candidates = new ArrayDeque<>();
    private final ByteArrayOutputStream hello = new ByteArrayOutputStream();
    private TlsServerProtocol protocol = new TlsServerProtocol();
    private Server server = new Server();
    private String offered = "";
    private boolean answered;

    ControllerHandshake(Function<PskIdentity, List<TlsPsk>> keys, Algorithms algorithms) {
        super(algorithms);
        this.keys = keys;
    }

    @Override
    void start() throws IOException {
        protocol.accept(server);
    }

    @Override
    void receive(byte next) throws IOException {
        if (answered) {
            super.receive(next);
            return;
        }
        hello.write(next);
        for (byte[] input = {next}; ; input = hello.toByteArray()) {
            try {
                protocol.offerInput(input);
                return;
            } catch (TlsFatalAlert e) {
                if (candidates.size() < 2) {
                    throw e.getAlertDescription() == AlertDescription.decrypt_error
                            ? new IOException("the host has the wrong key for it", e)
                            : e;
                }
            }
            candidates.removeFirst();
            protocol = new TlsServerProtocol();
            server = new Server();
            start();
        }
    }

    @Override
    byte[] takeOutput() {
        answered = true;
        return super.takeOutput();
    }

    @Override
    TlsProtocol protocol() {
        return protocol;
    }

    @Override
    TlsContext context() {
        return server.context();
    }

    @Override
    TlsPsk psk() {
        return candidates.getFirst().psk;
    }

    @Override
    String explain(String cause) {
        return "TLS failed" + (offered.isEmpty() ? "" : " for the identity " + offered) + ": " + cause;
    }

    private void consider(byte[] spelled) {
        String text = new String(spelled, UTF_8);
        try {
            PskIdentity identity = PskIdentity.parse(text);
            offered = offered.isEmpty() ? "'" + identity + "'" : offered;
            keys.apply(identity).stream()
                    .filter(algorithms::allows)
                    .forEach(psk -> candidates.add(new Candidate(spelled, psk)));
        } catch (BadInputException notOurs) {
            offered = offered.isEmpty() ? Printable.quote(text) : offered;
        }
    }

    private final class Server extends AbstractTlsServer {
        Server() {
            super(CRYPTO);
        }

        TlsContext context() {
            return context;
        }

        @Override
        protected ProtocolVersion[] getSupportedVersions() {
            return ProtocolVersion.TLSv13.only();
        }

        @Override
        protected int[] getSupportedCipherSuites() {
            return algorithms.suites().stream().mapToInt(suite -> suite.code).toArray();
        }

        @Override
        public int[] getSupportedGroups() {
            return algorithms.groups().stream().mapToInt(group -> group.code).toArray();
        }

        @Override
        public TlsPSKExternal getExternalPSK(Vector identities) throws IOException {
            if (candidates.isEmpty()) {
                ((List<?>) identities)
                        .stream()
                                .limit(MAX_IDENTITIES)
                                .forEach(identity ->
                                        consider(((org.bouncycastle.tls.PskIdentity) identity).getIdentity()));
            }
            if (candidates.isEmpty()) {
                throw new TlsFatalAlert(
                        AlertDescription.unknown_psk_identity, "no key has that identity under " + algorithms.suites());
            }
            return external(candidates.getFirst().identity, psk());
        }

        @Override
        public int getSelectedCipherSuite() throws IOException {
            if (candidates.isEmpty()) {
                throw noPsk();
            }
            CipherSuite suite = CipherSuite.of(psk().identity().hash());
            if (!org.bouncycastle.util.Arrays.contains(offeredCipherSuites, suite.code)) {
                throw new TlsFatalAlert(AlertDescription.handshake_failure, "its key needs " + suite);
            }
            return suite.code;
        }

        /// None, which also declines a smaller record size.
        @Override
        public Hashtable<Integer, byte[]> getServerExtensions() {
            return new Hashtable<>();
        }

        @Override
        public TlsCredentials getCredentials() throws IOException {
            throw noPsk();
        }

        private TlsFatalAlert noPsk() {
            return new TlsFatalAlert(AlertDescription.handshake_failure, "the host offered no PSK with (EC)DHE");
        }
    }
}
