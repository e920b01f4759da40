package io.weft.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.KeyFile;
import io.weft.nvme.tcp.Digests;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/// The options of every command that connects as a host.
final class ConnectFlags {
    @Option(
            names = "--hostnqn",
            paramLabel = "NQN",
            description = "The name to connect under (default: one made from this machine's ID and host name).")
    private @Nullable Nqn hostNqn;

    @Option(
            names = "--psk-file",
            paramLabel = "FILE",
            description = "A TLS key, from 'weft key generate' or 'weft key export'.")
    private @Nullable Path pskFile;

    @Option(
            names = "--tls",
            paramLabel = "required|permitted|disabled",
            description = "Whether to use TLS (default: required with a key, else disabled).")
    private @Nullable TlsMode mode;

    @Mixin
    private DerivationFlags derivation;

    @Mixin
    private AlgorithmFlags algorithms;

    @Option(
            names = "--dhchap-file",
            paramLabel = "FILE",
            description =
                    "The host's DH-HMAC-CHAP secret and, after a blank, the controller's if it is to be verified.")
    private @Nullable Path dhchapFile;

    @Option(names = "--concat", description = "Generate a TLS key with DH-HMAC-CHAP, and connect with that.")
    private boolean concat;

    @Mixin
    private DhchapFlags dhchap;

    @Option(names = "--header-digest", description = "Protect PDU headers with CRC32C.")
    private boolean headerDigest;

    @Option(names = "--data-digest", description = "Protect PDU data with CRC32C.")
    private boolean dataDigest;

    /// Reads the key files, anew on each call.
    ConnectOptions options() {
        return options(host());
    }

    /// The same under another name.
    ConnectOptions options(HostIdentity host) {
        ConnectOptions options = ConnectOptions.of(host, tls()).withDigests(new Digests(headerDigest, dataDigest));
        return dhchapFile == null ? options : options.withAuth(auth(dhchapFile, host.nqn()));
    }

    private HostIdentity host() {
        if (hostNqn != null) {
            return HostIdentity.of(hostNqn);
        }
        // Clones share an ID and containers often lack one, so the name counts too. The hash keeps the ID private.
        String machine = "weft " + contentOf("/etc/machine-id") + " " + contentOf("/proc/sys/kernel/hostname");
        return HostIdentity.of(Nqn.of(UUID.nameUUIDFromBytes(machine.getBytes(UTF_8))));
    }

    private HostTls tls() {
        if (concat && (dhchapFile == null || pskFile != null || mode != null)) {
            throw new BadInputException(
                    "--concat makes its own TLS key; give it --dhchap-file, and no --psk-file or --tls");
        }
        if (pskFile == null && mode != null && mode != TlsMode.DISABLED) {
            throw new BadInputException("TLS needs a key; pass --psk-file");
        }
        HostTls tls = pskFile == null
                ? HostTls.DISABLED
                : derivation.hostTls(Objects.requireNonNullElse(mode, TlsMode.REQUIRED), KeyFile.read(pskFile));
        return tls.withSuites(algorithms.suites()).withGroups(algorithms.groups());
    }

    private HostAuth auth(Path file, Nqn host) {
        HostAuth auth = HostAuth.of(dhchapKeys(file, host).getFirst()).withAlgorithms(dhchap.algorithms());
        return concat ? auth.withConcatenation() : auth;
    }

    /// The lines that the host can use, each bound to it: at least one.
    static List<DhchapKeys> dhchapKeys(Path file, Nqn host) {
        List<DhchapKeys> keys = DhchapKeys.read(file).stream()
                .filter(line -> line.isFor(host))
                .map(line -> line.boundTo(host))
                .toList();
        if (keys.isEmpty()) {
            throw new BadInputException(file + " has no secret for " + host + "; check --hostnqn");
        }
        return keys;
    }

    private static String contentOf(String file) {
        try {
            return Files.readString(Path.of(file)).strip();
        } catch (IOException absent) {
            return "";
        }
    }
}
