package io.weft.csi.provision;

import io.fabric8.kubernetes.api.model.ListOptionsBuilder;
import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.api.model.PersistentVolumeList;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.crds.WeftResource;
import io.weft.csi.provision.internal.Reference;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.BadInputException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/// Reads which namespaces the cluster's PersistentVolumes name.
final class PersistentVolumes {
    private static final long PAGE = 500;
    private static final String PROVISIONED_BY = "pv.kubernetes.io/provisioned-by";
    private static final String PROVISIONER_IDENTITY = "storage.kubernetes.io/csiProvisionerIdentity";
    private static final Duration AT_ONCE = Duration.ofMinutes(5);

    private PersistentVolumes() {}

    /// Past every cache, and a page at a time, since a cluster may have very many.
    static List<Reference> in(KubernetesClient client) {
        var found = new ArrayList<Reference>();
        String next = null;
        do {
            PersistentVolumeList page = client.persistentVolumes()
                    .list(new ListOptionsBuilder()
                            .withLimit(PAGE)
                            .withContinue(next)
                            .build());
            for (PersistentVolume volume : page.getItems()) {
                handleOf(volume).ifPresent(handle -> found.add(reference(volume, handle)));
            }
            next = page.getMetadata().getContinue();
        } while (next != null && !next.isEmpty());
        return found;
    }

    /// What a later release wrote may name any namespace. What is simply malformed names none.
    private static Optional<VolumeHandle> handleOf(PersistentVolume volume) {
        var csi = volume.getSpec().getCsi();
        if (csi == null || !WeftResource.GROUP.equals(csi.getDriver())) {
            return Optional.empty();
        }
        try {
            return Optional.of(VolumeHandle.parse(csi.getVolumeHandle()));
        } catch (BadInputException e) {
            if (VolumeHandle.isFromLaterRelease(csi.getVolumeHandle())) {
                throw Calls.refusal(
                        Status.FAILED_PRECONDITION,
                        "PersistentVolume " + volume.getMetadata().getName() + ": " + e.getMessage());
            }
            return Optional.empty();
        }
    }

    private static Reference reference(PersistentVolume volume, VolumeHandle handle) {
        var spec = volume.getSpec();
        boolean provisioned =
                WeftResource.GROUP.equals(volume.getMetadata().getAnnotations().get(PROVISIONED_BY))
                        && spec.getCsi().getVolumeAttributes().containsKey(PROVISIONER_IDENTITY);
        String phase = volume.getStatus().getPhase();
        boolean givenUp = "Delete".equals(spec.getPersistentVolumeReclaimPolicy())
                && ("Released".equals(phase) || "Failed".equals(phase));
        return new Reference(
                volume.getMetadata().getName(),
                handle,
                Quantity.getAmountInBytes(spec.getCapacity().get("storage")).longValue(),
                provisioned,
                givenUp,
                givenUp && wasReleasedOnArrival(volume));
    }

    /// A provisioned volume is named after the UID of its first claim.
    private static boolean wasReleasedOnArrival(PersistentVolume volume) {
        var claim = volume.getSpec().getClaimRef();
        Instant created = Instant.parse(volume.getMetadata().getCreationTimestamp());
        String released = volume.getStatus().getLastPhaseTransitionTime();
        return claim != null
                && volume.getMetadata().getName().endsWith("-" + claim.getUid())
                && (released == null || Instant.parse(released).isBefore(created.plus(AT_ONCE)));
    }
}
