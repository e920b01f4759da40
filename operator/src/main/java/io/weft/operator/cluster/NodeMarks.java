package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Taint;
import io.fabric8.kubernetes.api.model.storage.CSINode;
import io.weft.crds.Condition;
import io.weft.crds.NvmeHost;
import io.weft.crds.WeftResource;
import io.weft.crds.internal.NodeTie;
import io.weft.crds.internal.Nodes;
import io.weft.crds.source.Resources;
import java.time.Duration;
import java.time.Instant;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/// Tells the scheduler what each Node can do: a label for each subsystem that it may reach, and no start-up taint once
/// it can mount volumes.
final class NodeMarks {
    private static final String LABEL = "subsystem." + WeftResource.GROUP + "/";
    private static final Set<String> START_UP_TAINTS =
            Set.of(WeftResource.GROUP + "/not-ready", "startup-taint.cluster-autoscaler.kubernetes.io/weft-not-ready");

    /// How long the labels that a node pool supplies stand without an NvmeHost. An autoscaler that saw them go would
    /// take the node for useless, and start another.
    static final Duration START_UP = Duration.ofMinutes(15);

    private final Resources resources;
    private final HostGrants grants;
    private final Writes writes;
    private final Instant now;
    private final Map<String, String> labelNames = new ConcurrentHashMap<>();

    NodeMarks(Resources resources, HostGrants grants, Writes writes, Instant now) {
        this.resources = resources;
        this.grants = grants;
        this.writes = writes;
        this.now = now;
    }

    void publish() {
        writes.forEach(resources.list(Node.class), this::mark);
    }

    private void mark(Node node) {
        Optional<NvmeHost> host =
                resources.get(NvmeHost.class, node.getMetadata().getName());
        List<Taint> taints = Nodes.taints(node);
        List<Taint> others = taints.stream()
                .filter(taint -> !START_UP_TAINTS.contains(taint.getKey()))
                .toList();
        boolean tainted = others.size() < taints.size();
        if (host.isEmpty() && (tainted || Ages.isYounger(node, START_UP, now))) {
            return;
        }
        Map<String, @Nullable String> labels =
                labelChanges(node, host.map(grants::subsystemsOf).orElse(List.of()));
        if (tainted && host.filter(NodeMarks::isAnswered).isPresent() && hasDriver(node)) {
            // A patch replaces the whole list, so it must fail if anyone else has written since it was read.
            writes.mergeUnlessChanged(node, Map.of("labels", labels), Map.of("spec", Map.of("taints", others)));
        } else if (!labels.isEmpty()) {
            writes.merge(node, Map.of("labels", labels));
        }
    }

    private Map<String, @Nullable String> labelChanges(Node node, List<String> subsystems) {
        var missing = new HashSet<String>();
        subsystems.forEach(name -> missing.add(labelNames.computeIfAbsent(name, LABEL::concat)));
        Map<String, @Nullable String> changes = new TreeMap<>();
        node.getMetadata().getLabels().forEach((label, value) -> {
            if (missing.contains(label)) {
                if (value.equals("true")) {
                    missing.remove(label);
                }
            } else if (label.startsWith(LABEL)) {
                changes.put(label, null);
            }
        });
        missing.forEach(label -> changes.put(label, "true"));
        return changes;
    }

    private static boolean isAnswered(NvmeHost host) {
        return host.status().condition(Condition.READY).filter(Condition::holds).isPresent()
                && Objects.equals(host.getSpec().publicKey(), host.status().publicKey());
    }

    /// The CSINode of an earlier Node of the name may not have been collected yet.
    private boolean hasDriver(Node node) {
        return resources
                .get(CSINode.class, node.getMetadata().getName())
                .filter(csi -> csi.getMetadata().getOwnerReferences().stream().noneMatch(NodeTie::isToANode)
                        || csi.hasOwnerReferenceFor(node))
                .filter(csi -> csi.getSpec().getDrivers().stream()
                        .anyMatch(driver -> driver.getName().equals(WeftResource.GROUP)))
                .isPresent();
    }
}
