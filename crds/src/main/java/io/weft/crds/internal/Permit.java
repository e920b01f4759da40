package io.weft.crds.internal;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.crds.WeftResource;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/// The operator's word, on a VolumeAttachment, that a host is to see a volume. It is the annotation `v1 HOST VOLUME`,
/// and comes with a finalizer.
///
/// The CSI controller tells the target and then answers the attachment. When that is deleted, it tells the target
/// again and then removes the finalizer. It needs neither the PersistentVolume nor the NvmeHost, which may be gone.
public record Permit(Nqn host, VolumeHandle volume) {
    private static final String ANNOTATION = WeftResource.GROUP + "/permit";
    private static final String FINALIZER = WeftResource.GROUP + "/access";

    public static Optional<Permit> of(VolumeAttachment attachment) {
        String[] words = attachment
                .getMetadata()
                .getAnnotations()
                .getOrDefault(ANNOTATION, "")
                .split(" ", -1);
        if (words.length != 3 || !words[0].equals("v1") || !Attaching.isWefts(attachment)) {
            return Optional.empty();
        }
        try {
            return Optional.of(new Permit(new Nqn(words[1]), VolumeHandle.parse(words[2])));
        } catch (BadInputException notOurs) {
            return Optional.empty();
        }
    }

    /// Whether the attachment has the finalizer, which makes it the CSI controller's to answer and to release.
    public static boolean holds(VolumeAttachment attachment) {
        return attachment.hasFinalizer(FINALIZER);
    }

    /// The patch of its metadata that gives an attachment this permit.
    public Map<String, ?> onto(VolumeAttachment attachment) {
        return Map.of(
                "annotations",
                Map.of(ANNOTATION, "v1 " + host + " " + volume),
                "finalizers",
                Stream.concat(otherFinalizers(attachment), Stream.of(FINALIZER)).toList());
    }

    /// The one that lets it go. The annotation stays, so that a controller which has yet to hear that access control
    /// is off takes nothing away.
    public static Map<String, ?> release(VolumeAttachment attachment) {
        return Map.of("finalizers", otherFinalizers(attachment).toList());
    }

    private static Stream<String> otherFinalizers(VolumeAttachment attachment) {
        return attachment.getFinalizers().stream().filter(name -> !name.equals(FINALIZER));
    }

    /// Whether a host needs a permit for this volume.
    public static boolean isNeeded(VolumeHandle volume, List<NvmeSubsystem> subsystems) {
        return subsystems.stream()
                .anyMatch(subsystem -> subsystem.controlsAccess()
                        && isValid(subsystem)
                        && volume.isOn(subsystem.nqn())
                        && decides(subsystem, subsystems));
    }

    /// Of two with one NQN the older does, so that a mistake cannot open or shut a subsystem that is in use.
    public static boolean decides(NvmeSubsystem subsystem, List<NvmeSubsystem> subsystems) {
        Comparator<NvmeSubsystem> age = Comparator.<NvmeSubsystem, String>comparing(
                        one -> requireNonNullElse(one.getMetadata().getCreationTimestamp(), ""))
                .thenComparing(NvmeSubsystem::name);
        return isValid(subsystem)
                && subsystems.stream()
                        .noneMatch(other ->
                                other.getSpec().nqn().equals(subsystem.getSpec().nqn())
                                        && age.compare(other, subsystem) < 0);
    }

    private static boolean isValid(NvmeSubsystem subsystem) {
        try {
            var _ = subsystem.nqn();
            return true;
        } catch (BadInputException reportedOnThatSubsystem) {
            return false;
        }
    }
}
