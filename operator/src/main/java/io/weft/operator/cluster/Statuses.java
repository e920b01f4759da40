package io.weft.operator.cluster;

import static io.weft.nvme.text.Printable.quote;
import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.crds.Condition;
import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.KeyStatus;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.WeftResource;
import io.weft.crds.Zone;
import io.weft.crds.ZoneAlias;
import io.weft.crds.internal.AccessReport;
import io.weft.crds.source.Resources;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.operator.plan.DesiredFabric;
import io.weft.operator.plan.Plan;
import io.weft.operator.plan.Problem;
import io.weft.operator.rotation.KeyRing;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/// Writes the status of the resources that administrators write.
final class Statuses {
    private static final int MAX_LAGGING = 100;

    private final Resources resources;
    private final Plan plan;
    private final Keys keys;
    private final PortLookups ports;
    private final CdcLinks cdcs;
    private final Settings settings;
    private final Writes writes;
    private final Instant now;
    private final Set<String> inForce;

    Statuses(
            Resources resources,
            Plan plan,
            Keys keys,
            PortLookups ports,
            CdcLinks cdcs,
            Settings settings,
            Writes writes,
            Instant now) {
        this.now = now;
        this.resources = resources;
        this.plan = plan;
        this.keys = keys;
        this.ports = ports;
        this.cdcs = cdcs;
        this.settings = settings;
        this.writes = writes;
        inForce = plan.subsystems().stream().map(NvmeSubsystem::name).collect(Collectors.toSet());
    }

    void publish() {
        writes.forEach(resources.list(DiscoveryController.class), this::ofController);
        writes.forEach(resources.list(NvmeSubsystem.class), this::ofSubsystem);
        writes.forEach(resources.list(Zone.class), this::ofZone);
        writes.forEach(resources.list(ZoneAlias.class), this::ofAlias);
    }

    private void ofController(DiscoveryController controller) {
        Conditions conditions = conditions(controller, () -> cdcs.onController(controller));
        Managers.change(controller, settings.manager().nqn())
                .ifPresent(problem -> conditions.with(Managers.CONDITION, new Verdict.Fails(problem)));
        writes.status(
                controller,
                new DiscoveryController.Status(
                        generation(controller),
                        conditions.list(),
                        settings.manager().nqn().value(),
                        keyStatus(controller)));
    }

    private void ofSubsystem(NvmeSubsystem subsystem) {
        if (!inForce.contains(subsystem.name())) {
            Verdict verdict = Verdict.unless(
                    plan.problems().with(subsystem),
                    () -> leaving(subsystem.getSpec().discoveryController()));
            writes.status(
                    subsystem,
                    new NvmeSubsystem.Status(
                                    generation(subsystem),
                                    Conditions.ready(subsystem, verdict, now),
                                    subsystem.status().ports(),
                                    subsystem.status().keys())
                            .keepingAgentsPart(subsystem.status()));
            return;
        }
        String controller = subsystem.getSpec().discoveryController();
        Conditions conditions = conditions(
                subsystem,
                () -> ports.doubt(subsystem)
                        .orElseGet(() -> controller == null
                                ? new Verdict.Holds("Direct", "nodes use the ports directly")
                                : cdcs.onSubsystem(
                                        subsystem,
                                        controller,
                                        requireNonNull(plan.fabrics().get(controller)))));
        Permits.verdictOn(subsystem).ifPresent(verdict -> conditions.with(AccessReport.CONDITION, verdict));
        writes.status(
                subsystem,
                new NvmeSubsystem.Status(
                                generation(subsystem), conditions.list(), ports.of(subsystem), keyStatus(subsystem))
                        .keepingAgentsPart(subsystem.status()));
    }

    private void ofZone(Zone zone) {
        String controller = zone.getSpec().discoveryController();
        DesiredFabric fabric = plan.fabrics().getOrDefault(controller, DesiredFabric.empty());
        Verdict verdict = Verdict.unless(
                plan.problems().with(zone),
                () -> zone.isMarkedForDeletion() ? leaving(controller) : cdcs.onZone(zone, fabric));
        if (!(verdict instanceof Verdict.Pending)) {
            List<ZoneMember> members = Optional.ofNullable(fabric.zones().get(zone.name()))
                    .map(wire -> wire.members())
                    .orElse(List.of());
            int hosts = (int) members.stream()
                    .filter(member -> member instanceof ZoneMember.Entity entity && entity.role() == Role.HOST)
                    .count();
            writes.status(
                    zone,
                    new Zone.Status(
                            generation(zone), Conditions.ready(zone, verdict, now), hosts, members.size() - hosts));
        }
    }

    private void ofAlias(ZoneAlias alias) {
        Verdict verdict =
                Verdict.unless(plan.problems().with(alias), () -> new Verdict.Holds("Valid", "Zones may use it"));
        writes.status(alias, new ZoneAlias.Status(generation(alias), Conditions.ready(alias, verdict, now)));
    }

    /// A deletion is worth a word only when it is stuck.
    private Verdict leaving(@Nullable String controllerName) {
        return Optional.ofNullable(controllerName)
                .flatMap(name -> resources.get(DiscoveryController.class, name))
                .filter(controller -> cdcs.onController(controller) instanceof Verdict.Fails)
                .<Verdict>map(controller -> new Verdict.Fails(new Problem(
                        "DeletionWaits",
                        "a CDC of DiscoveryController " + quote(controller.name())
                                + " does not answer; bring it back, or take it out of spec.endpoints")))
                .orElse(Verdict.PENDING);
    }

    private <T extends WeftResource<?, ?> & KeyOwner> Conditions conditions(T owner, Supplier<Verdict> onTheFabric) {
        Keys.State state = keys.of(owner);
        boolean needsKey = !owner.secretNames().isEmpty();
        boolean keyless = needsKey && state.ring().isEmpty();
        Verdict ready = Verdict.unless(
                plan.problems().with(owner),
                () -> keyless ? Verdict.unless(state.problem(), () -> Verdict.PENDING) : onTheFabric.get());
        var conditions = new Conditions(owner, now).with(Condition.READY, ready);
        if (needsKey) {
            conditions.with(
                    Condition.KEYS_CURRENT,
                    Verdict.unless(
                            state.problem(),
                            () -> state.published()
                                    ? new Verdict.Holds(
                                            "Current",
                                            "only generation "
                                                    + state.ring().newest().number() + " is accepted")
                                    : Verdict.PENDING));
        }
        return conditions;
    }

    private @Nullable KeyStatus keyStatus(KeyOwner owner) {
        Keys.State state = keys.of(owner);
        if (!state.published()) {
            return owner.keyStatus().orElse(null);
        }
        KeyRing ring = state.ring();
        return ring.isEmpty()
                ? null
                : new KeyStatus(
                        ring.newest().number(),
                        ring.numbers(),
                        state.lagging().stream().limit(MAX_LAGGING).toList(),
                        KeySecrets.targetName(owner));
    }

    private static Long generation(HasMetadata resource) {
        return resource.getMetadata().getGeneration();
    }
}
