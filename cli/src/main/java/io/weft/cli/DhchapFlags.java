package io.weft.cli;

import io.weft.nvme.auth.DhGroup;
import io.weft.nvme.auth.DhchapAlgorithms;
import io.weft.nvme.keys.Hash;
import java.util.List;
import picocli.CommandLine.Option;

/// The switches for each DH-HMAC-CHAP hash and group, which hosts and servers share.
final class DhchapFlags {
    @Option(
            names = "--dhchap-hashes",
            split = ",",
            paramLabel = "HASH",
            description = "The hashes to allow, preferred first (default: ${COMPLETION-CANDIDATES}).")
    private List<Hash> hashes = List.of();

    @Option(
            names = "--dhchap-groups",
            split = ",",
            paramLabel = "GROUP",
            description = "The groups to allow, preferred first (default: ${COMPLETION-CANDIDATES}).")
    private List<DhGroup> groups = List.of();

    DhchapAlgorithms algorithms() {
        return new DhchapAlgorithms(
                hashes.isEmpty() ? DhchapAlgorithms.ALL.hashes() : hashes,
                groups.isEmpty() ? DhchapAlgorithms.ALL.groups() : groups);
    }
}
