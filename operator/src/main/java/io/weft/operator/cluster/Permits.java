package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Tls;
import io.weft.crds.VolumeHandle;
import io.weft.crds.internal.AccessReport;
import io.weft.crds.internal.Attaching;
import io.weft.crds.internal.Permit;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import io.weft.operator.plan.Problem;
import java.util.List;
import java.util.Optional;

/// The operator's part in access control: it decides which host is to see which volume, and shows what the CSI
/// controller has made of that.
final class Permits {
    private final Resources resources;
    private final List<NvmeSubsystem> subsystems;

    Permits(Resources resources) {
        this.resources = resources;
        subsystems = resources.list(NvmeSubsystem.class);
    }

    /// Whether the attachment's subsystem has access control.
    boolean isNeededBy(VolumeAttachment attachment) {
        return subsystems.stream().anyMatch(NvmeSubsystem::controlsAccess)
                && volumeOf(attachment)
                        .filter(volume -> Permit.isNeeded(volume, subsystems))
                        .isPresent();
    }

    /// Empty while its node has no NvmeHost.
    Optional<Permit> of(VolumeAttachment attachment) {
        try {
            return resources
                    .get(NvmeHost.class, attachment.getSpec().getNodeName())
                    .flatMap(host -> volumeOf(attachment)
                            .map(volume -> new Permit(host.identity().nqn(), volume)));
        } catch (BadInputException reportedOnThatHost) {
            return Optional.empty();
        }
    }

    private Optional<VolumeHandle> volumeOf(VolumeAttachment attachment) {
        try {
            return Permit.of(attachment)
                    .map(Permit::volume)
                    .or(() -> resources
                            .get(PersistentVolume.class, Attaching.volumeOf(attachment))
                            .map(volume -> volume.getSpec().getCsi())
                            .map(csi -> VolumeHandle.parse(csi.getVolumeHandle())));
        } catch (BadInputException refusedAtTheAttach) {
            return Optional.empty();
        }
    }

    /// Keeps the attachments that have been allowed in step with a setting that is switched, and with a node that is
    /// rebuilt. With the setting off, none waits for the CSI controller or for a target.
    void follow(Writes writes) {
        List<VolumeAttachment> allowed = resources.list(VolumeAttachment.class).stream()
                .filter(Attaching::isWefts)
                .filter(attachment -> Attaching.isAttached(attachment) || Permit.holds(attachment))
                .toList();
        writes.forEach(allowed, attachment -> {
            if (!isNeededBy(attachment)
                    || (attachment.isMarkedForDeletion()
                            && Permit.of(attachment).isEmpty())) {
                if (Permit.holds(attachment)) {
                    writes.metadata(attachment, Permit.release(attachment));
                }
            } else if (!attachment.isMarkedForDeletion()) {
                Optional<Permit> given = Permit.of(attachment);
                of(attachment)
                        .or(() -> given)
                        .filter(due -> !Permit.holds(attachment) || !given.equals(Optional.of(due)))
                        .ifPresent(due -> writes.metadata(attachment, due.onto(attachment)));
            }
        });
    }

    /// Empty for a subsystem that has no access control, and is not about to lose it.
    static Optional<Verdict> verdictOn(NvmeSubsystem subsystem) {
        Optional<AccessReport> report = AccessReport.of(subsystem);
        if (!subsystem.controlsAccess()) {
            return report.map(_ -> fails(AccessReport.PENDING, "the CSI controller has yet to open the target to all"));
        }
        if (report.isEmpty()) {
            return Optional.of(fails(AccessReport.PENDING, "the CSI controller has not looked at the target yet"));
        }
        if (!report.get().equals(AccessReport.ENFORCED)) {
            return report.map(said -> fails(said.reason(), said.message()));
        }
        if (subsystem.tls().mode() != Tls.Mode.REQUIRED && subsystem.dhchap().isEmpty()) {
            return Optional.of(
                    fails(
                            "HostsUnproven",
                            "the target enforces it, but a host may be able to give another's NQN; require TLS or DH-HMAC-CHAP"));
        }
        return report.map(said -> new Verdict.Holds(said.reason(), said.message()));
    }

    private static Verdict fails(String reason, String message) {
        return new Verdict.Fails(new Problem(reason, message));
    }
}
