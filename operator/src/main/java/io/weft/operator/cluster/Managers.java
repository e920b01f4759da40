package io.weft.operator.cluster;

import io.weft.crds.DiscoveryController;
import io.weft.crds.WeftResource;
import io.weft.nvme.Nqn;
import io.weft.operator.plan.Plan;
import io.weft.operator.plan.Problem;
import java.util.Optional;

/// Remembers under which NQN a DiscoveryController's CDCs were filled, where a backup keeps it.
///
/// The operator does not take a restored NQN by itself: the cluster that the backup came from may still be running.
final class Managers {
    static final String ANNOTATION = WeftResource.GROUP + "/manager-nqn";
    static final String CONDITION = "SameManager";

    private Managers() {}

    static void record(Plan plan, Nqn manager, Writes writes) {
        writes.forEach(
                plan.controllers().stream()
                        .filter(controller -> recorded(controller).isEmpty())
                        .toList(),
                controller -> writes.annotate(controller, ANNOTATION, manager.value()));
    }

    static Optional<Problem> change(DiscoveryController controller, Nqn manager) {
        return recorded(controller)
                .filter(former -> !former.equals(manager.value()))
                .map(_ -> new Problem(
                        "ManagerChanged",
                        "its CDCs may still hold the ports and zones of the NQN in the annotation " + ANNOTATION
                                + "; make that the operator's --hostnqn (the chart's operator.hostNqn), or remove"
                                + " those records and then the annotation"));
    }

    private static Optional<String> recorded(DiscoveryController controller) {
        return Optional.ofNullable(controller.getMetadata().getAnnotations().get(ANNOTATION));
    }
}
