package io.weft.csi.controller;

import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.csi.host.Host;
import io.weft.csi.v1.Csi.Topology;
import io.weft.csi.volume.Parameters;
import io.weft.csi.volume.Topologies;
import io.weft.nvme.BadInputException;
import java.util.List;

/// Where a volume goes, and which nodes could use it there.
record Placement(Host host) {
    /// The subsystem that the StorageClass names, or else the only one.
    NvmeSubsystem subsystem(Parameters parameters) {
        return parameters.subsystem().map(host::subsystemNamed).orElseGet(() -> {
            List<NvmeSubsystem> all = host.resources().list(NvmeSubsystem.class);
            if (all.size() != 1) {
                throw new BadInputException("the StorageClass needs the parameter 'subsystem', naming one of the "
                        + all.size() + " NvmeSubsystems");
            }
            return all.getFirst();
        });
    }

    /// Whether the operator has said that the node with this topology is not zoned to the subsystem.
    boolean excludes(Topology node, NvmeSubsystem subsystem) {
        return host.resources().list(NvmeHost.class).stream()
                .filter(candidate -> Topologies.isNode(node, candidate.name()))
                .map(NvmeHost::status)
                .anyMatch(status -> status.observedGeneration() != null
                        && !status.subsystems().contains(subsystem.name()));
    }
}
