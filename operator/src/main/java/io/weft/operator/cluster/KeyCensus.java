package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.Node;
import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.internal.Nodes;
import io.weft.crds.source.Resources;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.operator.plan.Plan;
import io.weft.operator.plan.Problem;
import io.weft.operator.rotation.Usage;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;

/// Gathers who uses which key: nodes from their NvmeHosts, and the operator from its own connections.
final class KeyCensus {
    private final Resources resources;
    private final Plan plan;
    private final CdcLinks cdcs;
    private final Set<Nqn> reporting = new HashSet<>();
    private final Map<KeyOwner.Ref, List<Use>> uses = new HashMap<>();

    private record Use(String host, Nqn nqn, long generation) {}

    KeyCensus(Resources resources, Plan plan, CdcLinks cdcs, Nqn manager) {
        this.resources = resources;
        this.plan = plan;
        this.cdcs = cdcs;
        reporting.add(manager);
        for (NvmeHost host : plan.hosts()) {
            Nqn nqn = host.identity().nqn();
            reporting.add(nqn);
            for (NvmeHost.KeyUse use : host.getSpec().keysInUse()) {
                uses.computeIfAbsent(use.owner(), _ -> new ArrayList<>())
                        .add(new Use(host.name(), nqn, use.generation()));
            }
        }
    }

    Usage usageOf(KeyOwner owner) {
        var usage = new Usage(new TreeMap<>(), new TreeSet<>());
        Set<Nqn> admitted = plan.admittedTo(owner);
        // A host that is no longer admitted has no say: it can neither hold a key back nor vouch for one.
        uses.getOrDefault(owner.ref(), List.of()).stream()
                .filter(use -> admitted.contains(use.nqn()))
                .forEach(use -> usage.reported()
                        .computeIfAbsent(use.host(), _ -> new HashSet<>())
                        .add(use.generation()));
        admitted.stream()
                .filter(nqn -> !reporting.contains(nqn))
                .forEach(nqn -> usage.silent().add(nqn.value()));
        if (owner instanceof DiscoveryController controller) {
            for (Endpoint endpoint : controller.endpoints()) {
                String name = "the CDC at " + endpoint.authority();
                cdcs.last(controller.name(), endpoint)
                        .ifPresentOrElse(
                                synced -> usage.reported()
                                        .put(
                                                name,
                                                synced.way().generation().stream()
                                                        .boxed()
                                                        .collect(Collectors.toSet())),
                                () -> usage.silent().add(name));
            }
        }
        return usage;
    }

    /// Adds which of the lagging hosts will not move by themselves.
    Problem withDeadNodes(Problem unfinished, Collection<String> lagging) {
        List<String> dead = lagging.stream()
                .filter(name ->
                        resources.get(Node.class, name).filter(Nodes::isDown).isPresent())
                .toList();
        return dead.isEmpty()
                ? unfinished
                : new Problem(
                        unfinished.reason(),
                        "held by a Node that is not ready (" + Problem.some(dead)
                                + "); delete it if it is gone for good; " + unfinished.message());
    }
}
