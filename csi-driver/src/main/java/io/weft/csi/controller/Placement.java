package io.weft.csi.controller;

import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.csi.host.Host;
import io.weft.csi.v1.Csi.Topology;
import io.weft.csi.volume.Parameters;
import io.weft.csi.volume.Topologies;
import io.weft.nvme.BadInputException;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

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
        return hostOf(node).stream()
                .map(NvmeHost::status)
                .anyMatch(status -> status.observedGeneration() != null
                        && !status.subsystems().contains(subsystem.name()));
    }

    /// It is asked for every node and StorageClass, so it searches only for a name that was too long for a label.
    private Optional<NvmeHost> hostOf(Topology node) {
        Predicate<NvmeHost> isIt = candidate -> Topologies.isNode(node, candidate.name());
        return node.getSegmentsMap().values().stream()
                .flatMap(name -> host.resources().get(NvmeHost.class, name).stream())
                .filter(isIt)
                .findAny()
                .or(() -> host.resources().list(NvmeHost.class).stream()
                        .filter(isIt)
                        .findAny());
    }
}
