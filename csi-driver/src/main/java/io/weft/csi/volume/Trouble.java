package io.weft.csi.volume;

import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.csi.engine.v1.Volume;
import java.util.ArrayList;
import java.util.List;

/// Something that is wrong with a volume, in the same words for health calls and for Events.
///
/// @param subject the volume, or a path that it may share with others
public record Trouble(Kind kind, String subject, String detail) {
    public enum Kind {
        FENCED("VolumeFenced"),
        IO_STOPPED("VolumeIoStopped"),
        PATH_LOST("PathLost"),
        NOT_FENCED("VolumeNotFenced"),
        TARGET_UNREACHABLE("TargetUnreachable"),
        NAMESPACE_MISSING("NamespaceMissing"),
        FILESYSTEM_STOPPED("FilesystemStopped"),
        FILESYSTEM_DAMAGED("FilesystemDamaged"),
        DEVICE_LOST("VolumeDeviceLost");

        private final String reason;

        Kind(String reason) {
            this.reason = reason;
        }

        public String reason() {
            return reason;
        }

        /// Whether it often ends by itself within a moment.
        public boolean mayPass() {
            return this == IO_STOPPED || this == PATH_LOST;
        }

        boolean stopsIo() {
            return this != PATH_LOST && this != NOT_FENCED && this != FILESYSTEM_DAMAGED;
        }
    }

    /// What is wrong with a device, the worst first.
    public static List<Trouble> allOf(Volume device) {
        var troubles = new ArrayList<Trouble>();
        String volume = "Volume " + device.getVolumeId();
        if (device.getFencing() == Fencing.FENCING_LOST) {
            troubles.add(new Trouble(Kind.FENCED, volume, "another node has taken it, so its I/O fails here"));
        } else if (!device.getProblem().isEmpty()) {
            troubles.add(new Trouble(Kind.IO_STOPPED, volume, device.getProblem()));
        }
        for (PathStatus path : device.getPathsList()) {
            if (!path.getConnected()) {
                String subject = "Path " + path.getEndpoint() + " to " + device.getSubsystemNqn();
                troubles.add(new Trouble(Kind.PATH_LOST, subject, path.getDetail()));
            }
        }
        if (device.getFencing() == Fencing.FENCING_UNSUPPORTED) {
            troubles.add(
                    new Trouble(
                            Kind.NOT_FENCED,
                            volume,
                            "its target keeps no reservation that holds on every port, so a node that is cut off could go on writing to it"));
        }
        return troubles;
    }

    public boolean stopsIo() {
        return kind.stopsIo();
    }

    public String message() {
        return subject + ": " + detail;
    }
}
