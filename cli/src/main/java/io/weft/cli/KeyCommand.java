package io.weft.cli;

import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.KeyFile;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.Callable;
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
                paramLabel = "sha256|sha384",
                description = "The key's hash, which also decides its cipher suite (default: sha256).")
        private Hash hash = Hash.SHA256;

        @Mixin
        private Output output;

        @Override
        public Integer call() throws IOException {
            String key = ConfiguredKey.generate(hash).reveal();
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

        @Mixin
        private Source source;

        @Mixin
        private Output output;

        @Override
        public Integer call() throws IOException {
            TlsPsk psk = source.read().offer(host, subsystem).getFirst();
            var report = new Derived(psk.identity().toString(), HexFormat.of().formatHex(psk.secret()));
            output.print(report, () -> "identity: " + report.identity + "\nTLS PSK:  " + report.tlsPsk);
            return ExitCode.OK;
        }
    }

    @Command(
            name = "export",
            description = "Print the keys of single hosts, for 'nvme tls-key --import', a server's --keys directory or"
                    + " a host's --psk-file.")
    static final class Export implements Callable<Integer> {
        record Exported(String identity, String key) {
            static Exported of(String line) {
                int split = line.lastIndexOf(' ');
                return new Exported(line.substring(0, split), line.substring(split + 1));
            }
        }

        @Option(names = "--hostnqn", required = true, paramLabel = "NQN", description = "A host; repeat for more.")
        private List<Nqn> hosts;

        @Option(names = "--subnqn", required = true, paramLabel = "NQN", description = "A subsystem; repeat for more.")
        private List<Nqn> subsystems;

        @Mixin
        private Source source;

        @Mixin
        private Output output;

        @Override
        public Integer call() throws IOException {
            HostTls tls = source.read();
            List<String> lines = hosts.stream()
                    .flatMap(host -> subsystems.stream().flatMap(subsystem -> tls.offer(host, subsystem).stream()))
                    .map(TlsPsk::reveal)
                    .toList();
            output.print(lines.stream().map(Exported::of).toList(), () -> String.join("\n", lines));
            return ExitCode.OK;
        }
    }

    static final class Source {
        @Option(names = "--psk-file", required = true, paramLabel = "FILE", description = "The configured key.")
        private Path file;

        @Mixin
        private DerivationFlags derivation;

        HostTls read() {
            return derivation.hostTls(TlsMode.REQUIRED, KeyFile.read(file));
        }
    }
}
