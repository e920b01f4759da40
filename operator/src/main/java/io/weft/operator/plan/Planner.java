package io.weft.operator.plan;

import static io.weft.nvme.text.Printable.quote;
import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.Zone;
import io.weft.crds.ZoneAlias;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Function;

/// Builds one [Plan], a kind at a time.
final class Planner {
    private final Resources resources;
    private final Nqn manager;
    private final Function<NvmeSubsystem, List<Port>> ports;

    private final Problems problems = new Problems();
    private final Map<String, DesiredFabric> fabrics = new TreeMap<>();
    private final Map<KeyOwner.Ref, SortedSet<Nqn>> admitted = new HashMap<>();

    /// The controllers that take registrations and zones. One that is being deleted is only emptied.
    private final Map<String, DiscoveryController> open = new HashMap<>();

    Planner(Resources resources, Nqn manager, Function<NvmeSubsystem, List<Port>> ports) {
        this.resources = resources;
        this.manager = manager;
        this.ports = ports;
    }

    Plan plan() {
        var roster = new Roster(resources, manager, problems);
        List<NvmeSubsystem> subsystems = subsystemsInForce();
        List<DiscoveryController> controllers = problems.valid(resources, DiscoveryController.class);
        controllers.forEach(controller -> addController(controller, subsystems, roster));
        subsystems.forEach(subsystem -> addSubsystem(subsystem, roster));

        var resolver = new ZoneResolver(roster, subsystems, problems.valid(resources, ZoneAlias.class), problems);
        for (Zone zone : problems.valid(resources, Zone.class)) {
            if (!zone.isMarkedForDeletion()) {
                controllerOf(zone, zone.getSpec().discoveryController())
                        .ifPresent(controller -> addZone(zone, controller, resolver, roster));
            }
        }
        List<Nqn> provisioner = roster.named(NvmeHost.PROVISIONER).stream().toList();
        subsystems.forEach(subsystem -> admit(subsystem, provisioner));
        return new Plan(controllers, subsystems, roster.hosts(), fabrics, admitted, problems);
    }

    /// Of two with one NQN the older stands, so that a mistake cannot take over a subsystem that is in use.
    private List<NvmeSubsystem> subsystemsInForce() {
        var byNqn = new LinkedHashMap<Nqn, NvmeSubsystem>();
        var oldestFirst = new ArrayList<>(problems.valid(resources, NvmeSubsystem.class));
        oldestFirst.sort(Volumes.OLDEST_FIRST);
        for (NvmeSubsystem subsystem : oldestFirst) {
            NvmeSubsystem first = byNqn.get(subsystem.nqn());
            if (first != null) {
                problems.add(
                        subsystem,
                        "DuplicateNqn",
                        "NvmeSubsystem " + quote(first.name()) + " has the same NQN; delete one of the two");
            } else if (!subsystem.isMarkedForDeletion() || isHeld(subsystem, Volumes.on(subsystem, resources))) {
                byNqn.put(subsystem.nqn(), subsystem);
            }
        }
        return byNqn.values().stream()
                .sorted(Comparator.comparing(NvmeSubsystem::name))
                .toList();
    }

    private boolean isHeld(HasMetadata deleted, List<String> users) {
        if (!users.isEmpty()) {
            problems.add(deleted, Problem.IN_USE, "deletion waits for " + Problem.some(users) + "; delete those first");
        }
        return !users.isEmpty();
    }

    private void addController(DiscoveryController controller, List<NvmeSubsystem> subsystems, Roster roster) {
        fabrics.put(controller.name(), DesiredFabric.empty());
        // Every node may connect, zoned or not: it has to register, and to hear when it is put into a zone.
        admit(controller, List.of(manager));
        admit(controller, roster.everyone());
        List<String> users = subsystems.stream()
                .filter(subsystem ->
                        controller.name().equals(subsystem.getSpec().discoveryController()))
                .map(subsystem -> "NvmeSubsystem " + subsystem.name())
                .toList();
        if (!controller.isMarkedForDeletion() || isHeld(controller, users)) {
            open.put(controller.name(), controller);
        }
    }

    private void addSubsystem(NvmeSubsystem subsystem, Roster roster) {
        String controllerName = subsystem.getSpec().discoveryController();
        if (controllerName == null) {
            admit(subsystem, roster.everyone());
            return;
        }
        List<DiscoveryEntry> entries = ports.apply(subsystem).stream()
                .map(port -> entry(subsystem, port))
                .toList();
        controllerOf(subsystem, controllerName)
                .ifPresent(controller -> fabricOf(controller).ports().put(subsystem.nqn(), entries));
    }

    private static DiscoveryEntry entry(NvmeSubsystem subsystem, Port port) {
        DiscoveryEntry plain = DiscoveryEntry.subsystem(subsystem.nqn(), port.endpoint(), port.portId());
        return switch (subsystem.tls().mode()) {
            case REQUIRED -> plain.withTls(true);
            case PERMITTED -> plain.withTls(false);
            case DISABLED -> plain;
        };
    }

    private void addZone(Zone zone, DiscoveryController controller, ZoneResolver resolver, Roster roster) {
        ResolvedZone resolved = resolver.resolve(zone);
        try {
            fabricOf(controller).zones().put(zone.name(), resolved.onTheWire(zone));
        } catch (BadInputException e) {
            problems.add(zone, "TooLarge", e.getMessage() + "; split the zone");
            return;
        }
        // Sorted once: an empty set takes a sorted one without comparing anything.
        var named = new TreeSet<>(resolved.namedHosts());
        admit(controller, named);
        for (NvmeSubsystem subsystem : resolver.subsystemsIn(resolved, controller, ports)) {
            admit(subsystem, named);
            // A node states its own addresses, so an address alone must never earn it a key.
            if (subsystem.secretNames().isEmpty()) {
                resolved.bareAddresses().forEach(address -> admit(subsystem, roster.at(address)));
            }
        }
    }

    private Optional<DiscoveryController> controllerOf(HasMetadata resource, String name) {
        if (!open.containsKey(name)) {
            problems.add(
                    resource,
                    "ControllerNotFound",
                    "spec.discoveryController: there is no DiscoveryController " + quote(name)
                            + "; create it or correct the name");
        }
        return Optional.ofNullable(open.get(name));
    }

    private DesiredFabric fabricOf(DiscoveryController controller) {
        return requireNonNull(fabrics.get(controller.name()));
    }

    private void admit(KeyOwner owner, Collection<Nqn> hosts) {
        admitted.computeIfAbsent(owner.ref(), _ -> new TreeSet<>()).addAll(hosts);
    }
}
