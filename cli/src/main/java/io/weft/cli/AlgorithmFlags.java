package io.weft.cli;

import io.weft.nvme.tls.CipherSuite;
import io.weft.nvme.tls.KeyExchangeGroup;
import java.util.List;
import picocli.CommandLine.Option;

/// The switches for each TLS cipher suite and group, which hosts and servers share.
final class AlgorithmFlags {
    @Option(
            names = "--tls-suites",
            split = ",",
            paramLabel = "SUITE",
            description = "The cipher suites to allow (default: all): ${COMPLETION-CANDIDATES}.")
    private List<CipherSuite> suites = List.of();

    @Option(
            names = "--tls-groups",
            split = ",",
            paramLabel = "GROUP",
            description = "The key exchange groups to allow (default: all): ${COMPLETION-CANDIDATES}.")
    private List<KeyExchangeGroup> groups = List.of();

    List<CipherSuite> suites() {
        return suites.isEmpty() ? List.of(CipherSuite.values()) : suites;
    }

    List<KeyExchangeGroup> groups() {
        return groups.isEmpty() ? List.of(KeyExchangeGroup.values()) : groups;
    }
}
