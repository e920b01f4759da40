package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.ok;
import static io.weft.doctor.internal.Words.warning;

import com.fasterxml.jackson.annotation.JsonProperty;
import io.weft.doctor.Finding;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsException;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// How the target takes this host's keys. It holds no key.
///
/// @param identityVersion null unless there is a key to derive from, as is `derivation`
record Security(
        Key tls,
        @Nullable Integer identityVersion,
        @Nullable String derivation) {
    /// Where the TLS PSK comes from.
    enum Key {
        @JsonProperty("none")
        NONE,
        /// Plain text was permitted, and the target took only that.
        @JsonProperty("refused")
        REFUSED,
        @JsonProperty("derived")
        DERIVED,
        @JsonProperty("ready-made")
        READY_MADE,
        @JsonProperty("concatenated")
        CONCATENATED
    }

    private record Form(IdentityVersion version, Derivation derivation) {
        static final List<Form> ALL = Arrays.stream(Derivation.values())
                .flatMap(derivation ->
                        Stream.of(new Form(IdentityVersion.V1, derivation), new Form(IdentityVersion.V0, derivation)))
                .toList();

        HostTls applyTo(HostTls tls) {
            return tls.withIdentityVersion(version).withDerivation(derivation);
        }
    }

    /// Offers each PSK that the keys can yield, one to a handshake: nothing else tells which the target knows.
    static Security find(Endpoint port, Nqn subsystem, ConnectOptions options) throws IOException {
        HostTls tls = options.tls();
        if (tls.mode() == TlsMode.DISABLED || port.transport() == Transport.RDMA) {
            boolean generates = options.auth().flatMap(HostAuth::concatenation).isPresent();
            return new Security(generates ? Key.CONCATENATED : Key.NONE, null, null);
        }
        for (var candidate : candidates(subsystem, options).entrySet()) {
            if (accepts(port, subsystem, options.withTls(tls.requiring(candidate.getKey())))) {
                Form form = candidate.getValue().getFirst();
                return candidate.getValue().size() > 1
                        ? new Security(Key.READY_MADE, null, null)
                        : new Security(Key.DERIVED, form.version.number(), form.derivation.toString());
            }
        }
        if (tls.mode() == TlsMode.PERMITTED) {
            return new Security(Key.REFUSED, null, null);
        }
        throw new IOException(port + " refuses the key under every identity version and derivation; check that it"
                + " serves TLS and has this key for host " + options.host().nqn() + " and " + subsystem);
    }

    /// Each PSK and the forms that yield it, starting with the form that was asked for. All yield a ready-made one.
    private static Map<TlsPsk, List<Form>> candidates(Nqn subsystem, ConnectOptions options) {
        HostTls tls = options.tls();
        var candidates = new LinkedHashMap<TlsPsk, List<Form>>();
        for (Form form : Form.ALL.stream()
                .sorted(Comparator.comparing(form -> !form.applyTo(tls).equals(tls)))
                .toList()) {
            try {
                form.applyTo(tls)
                        .offer(options.host().nqn(), subsystem)
                        .forEach(psk -> candidates
                                .computeIfAbsent(psk, _ -> new ArrayList<>())
                                .add(form));
            } catch (BadInputException e) {
                // Long names rule out version 0, which matters only to one who asked for it.
                if (candidates.isEmpty()) {
                    throw e;
                }
            }
        }
        return candidates;
    }

    private static boolean accepts(Endpoint port, Nqn subsystem, ConnectOptions options) throws IOException {
        try (var _ = Controller.connect(port, subsystem, options)) {
            return true;
        } catch (IOException e) {
            if (e.getCause() instanceof TlsException) {
                return false;
            }
            throw e;
        }
    }

    ConnectOptions applyTo(ConnectOptions options) {
        if (identityVersion != null && derivation != null) {
            var form = new Form(IdentityVersion.of(identityVersion), Derivation.parse(derivation));
            return options.withTls(form.applyTo(options.tls()));
        }
        return tls == Key.REFUSED ? options.withTls(HostTls.DISABLED) : options;
    }

    Finding finding() {
        return switch (tls) {
            case NONE -> warning("TLS", "not used; if the target has a key, give it with --psk-file");
            case REFUSED -> warning("TLS", "the target refuses the key in every form; connected in plain text");
            case DERIVED -> ok("TLS", "identity version " + identityVersion + ", derivation " + derivation);
            case READY_MADE -> ok("TLS", "with a ready-made identity and PSK; each node needs a line of its own");
            case CONCATENATED -> ok("TLS", "with a key that DH-HMAC-CHAP generates");
        };
    }
}
