package io.weft.cli;

import static java.util.stream.Collectors.joining;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.KeyFile;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/// `weft key`: the only commands that print keys. They read them from files, never from the command line.
@Command(
        name = "key",
        description = "Make keys, and derive those of single hosts.",
        subcommands = {KeyCommand.Generate.class, KeyCommand.Derive.class, KeyCommand.Export.class})
final class KeyCommand {
    @Command(name = "generate", description = "Print a new random key in the interchange format.")
    static final class Generate implements Callable<Integer> {
        record Generated(String key) {}

        @Option(
                names = "--hash",
                paramLabel = "sha256|sha384|sha512",
                description =
                        "The key's hash, which for TLS decides the cipher suite (default: sha256). TLS has no sha512.")
        private Hash hash = Hash.SHA256;

        @Option(names = "--dhchap", description = "Make a DH-HMAC-CHAP secret in place of a TLS key.")
        private boolean dhchap;

        @Mixin
        private Output output;

        @Override
        public Integer call() throws IOException {
            String key = dhchap
                    ? DhchapSecret.generate(hash).reveal()
                    : ConfiguredKey.generate(hash).reveal();
            output.print(new Generated(key), () -> key);
            return ExitCode.OK;
        }
    }

    @Command(name = "derive", description = "Print the TLS identity and PSK that a host offers first.")
    static final class Derive implements Callable<Integer> {
        record Derived(String identity, String tlsPsk) {}

        @Option(names = "--hostnqn", required = true, paramLabel = "NQN", description = "The host.")
        private Nqn host;

        @Option(names = "--subnqn", required = true, paramLabel = "NQN", description = "The subsystem.")
        private Nqn subsystem;

        @Option(names = "--psk-file", required = true, paramLabel = "FILE", description = "The configured key.")
        private Path pskFile;

        @Mixin
        private DerivationFlags derivation;

        @Mixin
        private Output output;

        @Override
        public Integer call() throws IOException {
            TlsPsk psk = derivation
                    .hostTls(TlsMode.REQUIRED, KeyFile.read(pskFile))
                    .offer(host, subsystem)
                    .getFirst();
            var report = new Derived(psk.identity().toString(), HexFormat.of().formatHex(psk.secret()));
            output.print(report, () -> "identity: " + report.identity + "\nTLS PSK:  " + report.tlsPsk);
            return ExitCode.OK;
        }
    }

    @Command(
            name = "export",
            description = "Print the keys of single hosts, for 'nvme tls-key --import', a server's --keys directory or"
                    + " a host's --psk-file or --dhchap-file.")
    static final class Export implements Callable<Integer> {
        /// @param identity a PSK identity, or for DH-HMAC-CHAP the host's NQN
        record Exported(String identity, String key) {
            static Exported of(Object identity, String line) {
                return new Exported(
                        identity.toString(), line.substring(identity.toString().length() + 1));
            }
        }

        @Option(names = "--hostnqn", required = true, paramLabel = "NQN", description = "A host; repeat for more.")
        private List<Nqn> hosts;

        @Option(names = "--subnqn", paramLabel = "NQN", description = "A subsystem, for TLS keys; repeat for more.")
        private List<Nqn> subsystems = List.of();

        @Option(names = "--psk-file", paramLabel = "FILE", description = "The configured TLS keys.")
        private @Nullable Path pskFile;

        @Option(names = "--dhchap-file", paramLabel = "FILE", description = "The DH-HMAC-CHAP secrets.")
        private @Nullable Path dhchapFile;

        @Mixin
        private DerivationFlags derivation;

        @Mixin
        private Output output;

        @Override
        public Integer call() throws IOException {
            if (pskFile == null ? dhchapFile == null : subsystems.isEmpty()) {
                throw new BadInputException("pass --psk-file with --subnqn, or --dhchap-file");
            }
            var keys = new ArrayList<Exported>();
            if (pskFile != null) {
                HostTls tls = derivation.hostTls(TlsMode.REQUIRED, KeyFile.read(pskFile));
                hosts.stream()
                        .flatMap(host -> subsystems.stream().flatMap(subsystem -> tls.offer(host, subsystem).stream()))
                        .forEach(psk -> keys.add(Exported.of(psk.identity(), psk.reveal())));
            }
            if (dhchapFile != null) {
                for (Nqn host : hosts) {
                    ConnectFlags.dhchapKeys(dhchapFile, host)
                            .forEach(line -> keys.add(Exported.of(host, line.reveal())));
                }
            }
            output.print(
                    keys,
                    () -> keys.stream()
                            .map(line -> line.identity + " " + line.key)
                            .collect(joining("\n")));
            return ExitCode.OK;
        }
    }
}
