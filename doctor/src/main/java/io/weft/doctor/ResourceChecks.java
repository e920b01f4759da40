package io.weft.doctor;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.Node;
import io.weft.crds.Condition;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.WeftResource;
import io.weft.crds.Zone;
import io.weft.crds.ZoneAlias;
import io.weft.crds.source.Resources;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;

/// What the resources of a cluster say is wrong with it.
final class ResourceChecks {
    /// The kinds whose status the operator keeps.
    static final List<Class<? extends WeftResource<?, ?>>> KINDS =
            List.of(DiscoveryController.class, NvmeSubsystem.class, Zone.class, ZoneAlias.class, NvmeHost.class);

    private ResourceChecks() {}

    /// One finding for each fault, or one for a whole kind that has none, so that a large cluster stays readable.
    static List<Finding> findings(Resources resources) {
        return Stream.concat(KINDS.stream().flatMap(kind -> ofKind(resources, kind)), nodesLeftOut(resources))
                .toList();
    }

    private static Stream<Finding> ofKind(Resources resources, Class<? extends WeftResource<?, ?>> kind) {
        List<? extends WeftResource<?, ?>> all = resources.list(kind);
        List<Finding> faults = all.stream().flatMap(ResourceChecks::faultsOf).toList();
        if (all.isEmpty() && kind == NvmeSubsystem.class) {
            return Stream.of(Finding.warning("NvmeSubsystem", "there is none; describe your storage with one"));
        }
        return faults.isEmpty() && !all.isEmpty()
                ? Stream.of(Finding.ok(kind.getSimpleName(), all.size() + " ready"))
                : faults.stream();
    }

    static Stream<Finding> faultsOf(WeftResource<?, ?> resource) {
        String subject = resource.getKind() + "/" + resource.name();
        if (resource.status().conditions().isEmpty()) {
            return Stream.of(Finding.failure(subject, "the operator has not answered it; check that it is running"));
        }
        if (!Objects.equals(
                resource.status().observedGeneration(), resource.getMetadata().getGeneration())) {
            return Stream.of(Finding.warning(
                    subject, "the operator has not answered its last change; if that lasts, check that it is running"));
        }
        return resource.status().conditions().stream()
                .filter(condition -> !condition.holds())
                .map(condition -> new Finding(
                        condition.type().equals(Condition.READY) ? Finding.Result.FAILURE : Finding.Result.WARNING,
                        subject,
                        requireNonNullElse(condition.message(), condition.reason())));
    }

    private static Stream<Finding> nodesLeftOut(Resources resources) {
        return resources.list(Node.class).stream()
                .map(node -> node.getMetadata().getName())
                .filter(name -> resources.get(NvmeHost.class, name).isEmpty())
                .map(name -> Finding.warning("Node/" + name, ZoneChecks.NO_HOST));
    }
}
