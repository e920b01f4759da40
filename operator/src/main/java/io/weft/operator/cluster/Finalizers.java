package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Secret;
import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.WeftResource;
import io.weft.crds.Zone;
import io.weft.crds.source.Resources;
import io.weft.operator.plan.Plan;
import io.weft.operator.plan.Problem;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;

/// Keeps a resource from going until the CDCs have forgotten it and nothing needs it.
final class Finalizers {
    private static final String NAME = WeftResource.GROUP + "/protection";

    private final Resources resources;
    private final Plan plan;
    private final Writes writes;
    private final Set<String> secretsInUse = new HashSet<>();

    Finalizers(Resources resources, Plan plan, Writes writes) {
        this.resources = resources;
        this.plan = plan;
        this.writes = writes;
        plan.keyOwners().forEach(owner -> secretsInUse.addAll(owner.secretNames()));
        plan.subsystems()
                .forEach(subsystem -> Optional.ofNullable(subsystem.getSpec().discovery())
                        .map(NvmeSubsystem.Discovery::secretRef)
                        .ifPresent(secret -> secretsInUse.add(secret.name())));
    }

    void hold() {
        writes.forEach(
                all().filter(resource -> !resource.isMarkedForDeletion()
                                && !resource.hasFinalizer(NAME)
                                && !isUnusedSecret(resource))
                        .toList(),
                resource -> set(resource, Stream.concat(resource.getFinalizers().stream(), Stream.of(NAME))));
    }

    /// Lets go of what may go.
    ///
    /// @param cleanUp for an owner of keys, before it goes
    void release(CdcLinks cdcs, Consumer<KeyOwner> cleanUp) {
        writes.forEach(
                all().filter(resource -> resource.hasFinalizer(NAME) && mayGo(resource, cdcs))
                        .toList(),
                resource -> {
                    if (resource instanceof KeyOwner owner) {
                        cleanUp.accept(owner);
                    }
                    set(resource, resource.getFinalizers().stream().filter(name -> !name.equals(NAME)));
                });
    }

    private void set(HasMetadata resource, Stream<String> finalizers) {
        writes.metadata(resource, Map.of("finalizers", finalizers.toList()));
    }

    private Stream<HasMetadata> all() {
        return Stream.<Class<? extends HasMetadata>>of(
                        DiscoveryController.class, NvmeSubsystem.class, Secret.class, Zone.class)
                .flatMap(kind -> resources.list(kind).stream());
    }

    private boolean isUnusedSecret(HasMetadata resource) {
        return resource instanceof Secret
                && !secretsInUse.contains(resource.getMetadata().getName());
    }

    private boolean mayGo(HasMetadata resource, CdcLinks cdcs) {
        if (!resource.isMarkedForDeletion()) {
            return isUnusedSecret(resource);
        }
        return !plan.problems().has(resource, Problem.IN_USE)
                && switch (resource) {
                    case DiscoveryController controller -> cdcs.isInLine(controller.name());
                    case NvmeSubsystem subsystem ->
                        Optional.ofNullable(subsystem.getSpec().discoveryController())
                                .map(cdcs::isInLine)
                                .orElse(true);
                    case Zone zone -> cdcs.isInLine(zone.getSpec().discoveryController());
                    default -> isUnusedSecret(resource);
                };
    }
}
