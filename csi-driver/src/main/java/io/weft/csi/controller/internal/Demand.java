package io.weft.csi.controller.internal;

import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.crds.internal.Attaching;
import io.weft.crds.internal.Permit;
import io.weft.nvme.Nqn;
import java.util.HashMap;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Collectors;

/// What the cluster wants of one subsystem's gate.
///
/// @param hosts for each volume that is to have any
/// @param waiting the attachments that wait for an answer or for their release, by volume
record Demand(NvmeSubsystem subsystem, Map<UUID, Set<Nqn>> hosts, Map<UUID, List<VolumeAttachment>> waiting) {
    record Permitted(VolumeAttachment attachment, Permit permit) {}

    static List<Permitted> permitted(List<VolumeAttachment> attachments) {
        return attachments.stream()
                .flatMap(attachment -> Permit.of(attachment).map(permit -> new Permitted(attachment, permit)).stream())
                .toList();
    }

    static Demand of(NvmeSubsystem subsystem, List<Permitted> all) {
        Nqn nqn = subsystem.nqn();
        List<Permitted> own = subsystem.controlsAccess()
                ? all.stream().filter(one -> one.permit.volume().isOn(nqn)).toList()
                : List.of();
        var hosts = new HashMap<UUID, Set<Nqn>>();
        own.stream()
                .filter(one -> !one.attachment.isMarkedForDeletion())
                .forEach(one -> hosts.computeIfAbsent(idOf(one.permit.volume()), _ -> new HashSet<>())
                        .add(one.permit.host()));
        Map<UUID, List<VolumeAttachment>> waiting = own.stream()
                .filter(one -> waits(one.attachment))
                .collect(Collectors.groupingBy(
                        one -> idOf(one.permit.volume()),
                        Collectors.mapping(Permitted::attachment, Collectors.toList())));
        return new Demand(subsystem, hosts, waiting);
    }

    private static boolean waits(VolumeAttachment attachment) {
        return Permit.holds(attachment) && (attachment.isMarkedForDeletion() || !Attaching.isAttached(attachment));
    }

    /// Two PersistentVolumes may write one namespace's ID in two ways.
    static UUID idOf(VolumeHandle volume) {
        String digits = volume.namespaceId().replace("-", "");
        return new UUID(HexFormat.fromHexDigitsToLong(digits, 0, 16), HexFormat.fromHexDigitsToLong(digits, 16, 32));
    }

    /// Whether it asks for anything that `earlier` did not. What a round writes itself is no news.
    boolean isNewsAfter(Demand earlier) {
        return !subsystem.getSpec().equals(earlier.subsystem.getSpec())
                || !hosts.equals(earlier.hosts)
                || !earlier.questions().containsAll(questions());
    }

    private Set<String> questions() {
        return waiting.values().stream()
                .flatMap(List::stream)
                .map(attachment -> attachment.getMetadata().getUid() + attachment.isMarkedForDeletion())
                .collect(Collectors.toSet());
    }
}
