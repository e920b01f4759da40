package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.weft.crds.Condition;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.internal.Attaching;
import io.weft.crds.internal.NodeTie;
import io.weft.operator.plan.Plan;
import io.weft.operator.plan.Problem;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Ties each NvmeHost to its Node, and deletes it once that Node has gone. The garbage collector cannot be left to do
/// that, since it would take the keys from under attached volumes.
final class Departures {
    private static final Logger log = LoggerFactory.getLogger(Departures.class);
    static final String NODE_GONE = "NodeGone";

    /// Longer than Kubernetes takes to collect a missing node's pods, and to detach their volumes by force.
    static final Duration PATIENCE = Duration.ofMinutes(10);

    private final Snapshot resources;
    private final Writes writes;
    private final Instant now;
    private final Queue<NvmeHost> vanished = new ConcurrentLinkedQueue<>();

    Departures(Snapshot resources, Writes writes, Instant now) {
        this.resources = resources;
        this.writes = writes;
        this.now = now;
    }

    /// The rest of the pass does not see the hosts that this deletes.
    void settle() {
        Set<String> busy = nodesWithVolumes(resources.list(VolumeAttachment.class));
        var leaving = new ArrayList<NvmeHost>();
        var untied = new ArrayList<NvmeHost>();
        for (NvmeHost host : resources.list(NvmeHost.class)) {
            if (host.isMarkedForDeletion()) {
                resources.hide(host);
            } else if (isOfANode(host)) {
                if (mayGo(host, nodeOf(host), busy)) {
                    leaving.add(host);
                } else if (!isTied(host)) {
                    untied.add(host);
                }
            }
        }
        writes.forEach(untied, this::tie);
        if (!leaving.isEmpty()) {
            // The caches of Nodes and attachments may be behind that of the hosts.
            Set<String> busyNow = nodesWithVolumes(writes.api().attachments());
            writes.forEach(leaving, host -> dismiss(host, writes.api().node(host.name()), busyNow));
        }
    }

    private boolean mayGo(NvmeHost host, Optional<Node> node, Set<String> busy) {
        if (node.isEmpty()) {
            return !busy.contains(host.name()) || hasWaitedLongEnough(host);
        }
        if (NodeTie.binds(host, node.get())) {
            return false;
        }
        // The same machine may have registered again, with its volumes. If it has none, it just publishes anew.
        return NodeTie.hasSuccessor(host) || (NodeTie.nodeUid(host).isPresent() && !busy.contains(host.name()));
    }

    private boolean hasWaitedLongEnough(NvmeHost host) {
        return host.status()
                .condition(Condition.READY)
                .filter(ready -> ready.reason().equals(NODE_GONE))
                .filter(ready -> !Instant.parse(ready.lastTransitionTime())
                        .plus(PATIENCE)
                        .isAfter(now))
                .isPresent();
    }

    private void dismiss(NvmeHost host, Optional<Node> node, Set<String> busy) {
        if (mayGo(host, node, busy)) {
            writes.delete(host);
            resources.hide(host);
            log.info("NvmeHost {} was deleted, because its Node was", host.name());
            if (node.isEmpty() || NodeTie.hasSuccessor(host)) {
                vanished.add(host);
            }
        }
    }

    private static boolean isTied(NvmeHost host) {
        return host.getMetadata().getAnnotations().containsKey(NodeTie.NODE_UID)
                && host.getMetadata().getOwnerReferences().stream().noneMatch(NodeTie::isToANode);
    }

    private void tie(NvmeHost host) {
        NodeTie.nodeUid(host)
                .or(() -> nodeOf(host).map(node -> node.getMetadata().getUid()))
                .ifPresent(uid -> {
                    Map<String, @Nullable Object> metadata = new HashMap<>();
                    metadata.put("annotations", Map.of(NodeTie.NODE_UID, uid));
                    metadata.put(
                            "ownerReferences",
                            host.getMetadata().getOwnerReferences().stream()
                                    .filter(owner -> !NodeTie.isToANode(owner))
                                    .toList());
                    writes.metadata(host, metadata);
                });
    }

    /// A Node that is absent, or has only just come back, lacks the labels by which zones select it. Its host keeps
    /// the subsystems that it has meanwhile.
    void shelter(Plan plan) {
        for (NvmeHost host : plan.hosts()) {
            Optional<Node> node = nodeOf(host);
            if (!isOfANode(host)
                    || node.filter(it -> !hasJustReturned(host, it)).isPresent()) {
                continue;
            }
            if (node.isEmpty()) {
                plan.problems()
                        .replace(
                                host,
                                new Problem(
                                        NODE_GONE,
                                        "its Node is gone; it keeps its keys until its volumes are detached, for "
                                                + PATIENCE.toMinutes() + " minutes at most"));
            }
            host.status().subsystems().stream()
                    .flatMap(name -> resources.get(NvmeSubsystem.class, name).stream())
                    .forEach(subsystem -> plan.admitted()
                            .computeIfAbsent(subsystem.ref(), _ -> new TreeSet<>())
                            .add(host.identity().nqn()));
        }
    }

    private boolean hasJustReturned(NvmeHost host, Node node) {
        return NodeTie.nodeUid(host).isPresent() && !NodeTie.binds(host, node) && Ages.isYounger(node, PATIENCE, now);
    }

    /// The deleted hosts whose machines are not expected back.
    List<NvmeHost> vanished() {
        return List.copyOf(vanished);
    }

    private Optional<Node> nodeOf(NvmeHost host) {
        return resources.get(Node.class, host.name());
    }

    /// A plugin always publishes a key. A host with neither that nor a Node, now or before, is an administrator's.
    private boolean isOfANode(NvmeHost host) {
        return !host.name().equals(NvmeHost.PROVISIONER)
                && (host.getSpec().publicKey() != null
                        || NodeTie.nodeUid(host).isPresent()
                        || nodeOf(host).isPresent());
    }

    private static Set<String> nodesWithVolumes(List<VolumeAttachment> attachments) {
        return attachments.stream()
                .filter(attachment -> Attaching.isWefts(attachment) && Attaching.isAttached(attachment))
                .map(attachment -> attachment.getSpec().getNodeName())
                .collect(Collectors.toSet());
    }
}
