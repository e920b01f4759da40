package io.weft.cli;

import io.weft.fabric.pull.Network;
import io.weft.fabric.pull.PullOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.keys.KeyFile;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/// Whom `weft cdc` pulls from.
final class PullFlags {
    @Option(
            names = "--pull",
            paramLabel = "tcp://HOST:PORT",
            description = "Register what this discovery controller lists, and follow its changes. Repeatable.")
    private Set<Endpoint> sources = new HashSet<>();

    @Option(
            names = "--pull-network",
            paramLabel = "CIDR",
            description = "Let targets in this network ask to be pulled from, by kickstart or mDNS. Repeatable.")
    private List<String> networks = new ArrayList<>();

    @Option(names = "--pull-psk-file", paramLabel = "FILE", description = "The TLS key to pull with (default: no TLS).")
    private @Nullable Path pskFile;

    @Option(
            names = "--mdns",
            description = "Announce the CDC on the first port's link, and hear targets that ask to be pulled from.")
    private boolean mdns;

    PullOptions options() {
        HostTls tls = pskFile == null ? HostTls.DISABLED : HostTls.of(TlsMode.REQUIRED, KeyFile.read(pskFile));
        return new PullOptions(sources, networks.stream().map(Network::parse).toList(), tls, mdns);
    }
}
