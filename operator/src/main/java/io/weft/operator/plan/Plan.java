package io.weft.operator.plan;

import static java.util.Objects.requireNonNull;

import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.source.Resources;
import io.weft.nvme.Nqn;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.SortedSet;
import java.util.function.Function;
import java.util.stream.Stream;

/// What a set of resources asks for. Whatever has a problem is left out, as narrowly as can be, and the rest stands.
///
/// @param hosts the hosts that publish themselves and may be given keys
/// @param fabrics by name of DiscoveryController
/// @param admitted for each controller and subsystem, the hosts that may connect to it
public record Plan(
        List<DiscoveryController> controllers,
        List<NvmeSubsystem> subsystems,
        List<NvmeHost> hosts,
        Map<String, DesiredFabric> fabrics,
        Map<KeyOwner.Ref, SortedSet<Nqn>> admitted,
        Problems problems) {

    /// Computes the plan.
    ///
    /// @param manager the NQN under which the CDCs will be told
    /// @param ports each subsystem's ports, with IP addresses only
    public static Plan of(Resources resources, Nqn manager, Function<NvmeSubsystem, List<Port>> ports) {
        return new Planner(resources, manager, ports).plan();
    }

    public List<KeyOwner> keyOwners() {
        return Stream.<KeyOwner>concat(controllers.stream(), subsystems.stream())
                .toList();
    }

    public DesiredFabric fabricOf(DiscoveryController controller) {
        return requireNonNull(fabrics.get(controller.name()));
    }

    public SortedSet<Nqn> admittedTo(KeyOwner owner) {
        return admitted.getOrDefault(owner.ref(), Collections.emptySortedSet());
    }
}
