package io.weft.operator.plan;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.weft.crds.Condition;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.VolumeHandle;
import io.weft.crds.WeftResource;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/// How volumes depend on subsystems and nodes.
public final class Volumes {
    static final Comparator<HasMetadata> OLDEST_FIRST = Comparator.comparing(
            resource -> requireNonNullElse(resource.getMetadata().getCreationTimestamp(), ""));

    private Volumes() {}

    /// The volumes that would be stranded without the subsystem, as kind and name.
    static List<String> on(NvmeSubsystem subsystem, Resources resources) {
        Stream<HasMetadata> bound = resources.list(PersistentVolume.class).stream()
                .filter(volume -> isOn(volume, subsystem))
                .map(HasMetadata.class::cast);
        Stream<NvmeVolume> recorded = resources.list(NvmeVolume.class).stream()
                .filter(volume -> subsystem.name().equals(volume.getSpec().subsystem()));
        return Stream.concat(bound, recorded)
                .map(volume -> volume.getKind() + " " + volume.getMetadata().getName())
                .toList();
    }

    private static boolean isOn(PersistentVolume volume, NvmeSubsystem subsystem) {
        var csi = volume.getSpec().getCsi();
        if (csi == null || !WeftResource.GROUP.equals(csi.getDriver())) {
            return false;
        }
        try {
            return VolumeHandle.parse(csi.getVolumeHandle()).isOn(subsystem.nqn());
        } catch (BadInputException e) {
            // What a later release wrote may be anywhere. What is simply malformed is nowhere.
            return VolumeHandle.isFromLaterRelease(csi.getVolumeHandle());
        }
    }

    /// Why `node` may not attach the volume with this handle, if it may not. The answer rests on the status of
    /// the node's NvmeHost, so a node is let in only once its keys are there.
    public static Optional<String> refusal(String volumeHandle, String node, Resources resources) {
        NvmeSubsystem subsystem;
        try {
            VolumeHandle handle = VolumeHandle.parse(volumeHandle);
            subsystem = resources.list(NvmeSubsystem.class).stream()
                    .filter(candidate -> hasNqn(candidate, handle))
                    .min(OLDEST_FIRST)
                    .orElseThrow(() -> new BadInputException(
                            "no NvmeSubsystem has the NQN " + handle.subsystem() + "; create one"));
        } catch (BadInputException e) {
            return Optional.of(String.valueOf(e.getMessage()));
        }
        NvmeHost host = resources.get(NvmeHost.class, node).orElse(null);
        if (host == null) {
            return Optional.of("node " + node + " has no NvmeHost; check that Weft's node plugin runs on it");
        }
        Condition ready = host.status().condition(Condition.READY).orElse(null);
        if (ready == null || !ready.holds()) {
            return Optional.of("NvmeHost " + node + " is not ready: "
                    + (ready == null ? "it has only just appeared" : ready.message()));
        }
        if (!host.status().subsystems().contains(subsystem.name())) {
            return Optional.of("node %s is not zoned to NvmeSubsystem %s; add it to a Zone that holds the subsystem"
                    .formatted(node, subsystem.name()));
        }
        boolean hasKey =
                host.status().keys().stream().anyMatch(key -> key.owner().equals(subsystem.ref()));
        if (!hasKey && !subsystem.secretNames().isEmpty()) {
            return Optional.of("node %s has no key for NvmeSubsystem %s; see that subsystem's conditions"
                    .formatted(node, subsystem.name()));
        }
        return Optional.empty();
    }

    private static boolean hasNqn(NvmeSubsystem subsystem, VolumeHandle handle) {
        try {
            return handle.isOn(subsystem.nqn());
        } catch (BadInputException reportedOnThatSubsystem) {
            return false;
        }
    }
}
