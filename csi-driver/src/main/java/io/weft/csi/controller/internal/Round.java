package io.weft.csi.controller.internal;

import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.internal.AccessReport;
import io.weft.crds.internal.Attaching;
import io.weft.crds.internal.Permit;
import io.weft.csi.provision.Provisioning;
import io.weft.csi.provision.internal.Gate;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/// One attempt to make a subsystem's gate meet a [Demand]. An attachment hears only of what the target has confirmed.
final class Round {
    /// What a round needs of the cluster. Any call may throw [KubernetesClientException].
    interface Cluster {
        /// Accepts the attachment or, if it is being deleted, releases it. False if it has changed since it was read.
        boolean settle(VolumeAttachment attachment);

        void refuse(VolumeAttachment attachment, String why);

        void report(NvmeSubsystem subsystem, Optional<AccessReport> report);

        /// The NQNs of the NvmeHosts.
        Set<String> hosts();

        /// The subsystem's attachments that are attached and stay so, each with its volume, past every cache.
        Map<VolumeAttachment, UUID> inUse(NvmeSubsystem subsystem);
    }

    private final Demand demand;
    private final NvmeSubsystem subsystem;
    private final Cluster cluster;
    private final Map<UUID, List<VolumeAttachment>> unanswered;
    private Optional<AccessReport> reported;
    private @Nullable String trouble;

    Round(Demand demand, Cluster cluster) {
        this.demand = demand;
        this.cluster = cluster;
        subsystem = demand.subsystem();
        unanswered = new HashMap<>(demand.waiting());
        reported = AccessReport.of(subsystem);
    }

    /// Returns why another has to follow soon, if one has to.
    Optional<String> run(Provisioning provisioning) {
        try {
            report(provisioning.atGate(subsystem, this::meet));
        } catch (Gate.Unsupported e) {
            report(Optional.of(new AccessReport(AccessReport.UNSUPPORTED, Calls.describe(e))));
            demand.waiting().keySet().forEach(this::settle);
        } catch (RuntimeException e) {
            String why = Calls.describe(e);
            List.copyOf(unanswered.keySet()).forEach(volume -> refuse(volume, why));
            if (reported.map(last -> last.reason().equals(AccessReport.PENDING)).orElse(true)) {
                report(pending(why));
            }
            trouble = why;
        }
        return Optional.ofNullable(trouble);
    }

    private Optional<AccessReport> meet(Gate gate) throws IOException {
        Gate.State state = gate.read();
        if (!subsystem.controlsAccess()) {
            if (state.restricted()) {
                gate.restrict(false);
            }
            return Optional.empty();
        }
        Map<UUID, Set<Nqn>> lists = setLists(gate, state.hosts());
        if (!state.restricted() || !reported.equals(Optional.of(AccessReport.ENFORCED))) {
            Optional<String> unlisted = state.restricted() ? Optional.empty() : firstUnlisted(lists);
            if (unlisted.isPresent()) {
                trouble = unlisted.get();
                return pending(unlisted.get());
            }
            if (!state.restricted()) {
                // First, so that the target is told again if the setting is removed.
                report(pending("the target is being told"));
            }
            gate.restrict(true);
        }
        return Optional.of(AccessReport.ENFORCED);
    }

    /// Returns the lists as they then are. A volume that fails holds up no other.
    private Map<UUID, Set<Nqn>> setLists(Gate gate, Map<UUID, Set<Nqn>> before) {
        var lists = new HashMap<>(before);
        Set<String> ours = cluster.hosts();
        var volumes = new LinkedHashSet<>(demand.waiting().keySet());
        volumes.addAll(before.keySet());
        for (UUID volume : volumes) {
            Set<Nqn> listed = before.get(volume);
            if (listed == null) {
                take(volume).forEach(attachment -> answerForMissing(volume, attachment));
                continue;
            }
            Set<Nqn> wanted = wanted(volume, listed, ours);
            try {
                // An earlier round may have changed the list, and not seen the commands in flight end.
                if (!wanted.equals(listed) || unanswered.containsKey(volume)) {
                    gate.setHosts(volume, wanted);
                    lists.put(volume, wanted);
                    settle(volume);
                }
            } catch (IOException e) {
                refuse(volume, "subsystem " + subsystem.name() + ": " + Calls.describe(e));
            }
        }
        return lists;
    }

    /// A volume that has no attachment here loses only this cluster's hosts. So a cluster that is restored from a
    /// backup takes nothing from the original until it uses a volume.
    private Set<Nqn> wanted(UUID volume, Set<Nqn> listed, Set<String> ours) {
        if (demand.hosts().containsKey(volume) || demand.waiting().containsKey(volume)) {
            return demand.hosts().getOrDefault(volume, Set.of());
        }
        var others = new HashSet<>(listed);
        others.removeIf(host -> ours.contains(host.value()));
        return others;
    }

    /// Names an attachment whose pod would lose its volume if the lists came into force now.
    private Optional<String> firstUnlisted(Map<UUID, Set<Nqn>> lists) {
        return cluster.inUse(subsystem).entrySet().stream()
                .filter(use -> lists.containsKey(use.getValue()))
                .filter(use -> Permit.of(use.getKey())
                        .filter(permit ->
                                lists.getOrDefault(use.getValue(), Set.of()).contains(permit.host()))
                        .isEmpty())
                .map(use ->
                        "volume %s does not list node %s yet; if that lasts, see to the operator and that node's NvmeHost"
                                .formatted(
                                        Attaching.volumeOf(use.getKey()),
                                        use.getKey().getSpec().getNodeName()))
                .sorted()
                .findFirst();
    }

    private void answerForMissing(UUID volume, VolumeAttachment attachment) {
        if (attachment.isMarkedForDeletion()) {
            settle(attachment);
        } else {
            trouble = "subsystem " + subsystem.name() + " has no namespace " + volume;
            cluster.refuse(attachment, trouble);
        }
    }

    private void settle(UUID volume) {
        take(volume).forEach(this::settle);
    }

    private void settle(VolumeAttachment attachment) {
        if (!cluster.settle(attachment)) {
            trouble = "VolumeAttachment " + attachment.getMetadata().getName() + " has just changed";
        }
    }

    private void refuse(UUID volume, String why) {
        trouble = why;
        take(volume).forEach(attachment -> cluster.refuse(attachment, why));
    }

    private List<VolumeAttachment> take(UUID volume) {
        return Optional.ofNullable(unanswered.remove(volume)).orElse(List.of());
    }

    private static Optional<AccessReport> pending(String why) {
        return Optional.of(new AccessReport(AccessReport.PENDING, why));
    }

    /// With the setting off there is no new report, only the end of the last.
    private void report(Optional<AccessReport> next) {
        boolean stillOwed = next.filter(report -> report.reason().equals(AccessReport.PENDING))
                .isPresent();
        Optional<AccessReport> due = subsystem.controlsAccess() ? next : reported.filter(_ -> stillOwed);
        if (!due.equals(reported)) {
            cluster.report(subsystem, due);
            reported = due;
        }
    }
}
