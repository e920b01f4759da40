package io.weft.csi.volume;

import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.csi.engine.v1.Volume;
import java.util.ArrayList;
import java.util.List;

/// Something that is wrong with a volume, in the same words for health calls and for Events.
///
/// @param reason one word in CamelCase
/// @param subject the volume, or a path that it may share with others
public record Trouble(String reason, String subject, String detail, boolean stopsIo) {
    /// What is wrong with a device, the worst first.
    public static List<Trouble> allOf(Volume device) {
        var troubles = new ArrayList<Trouble>();
        String volume = "Volume " + device.getVolumeId();
        if (device.getFencing() == Fencing.FENCING_LOST) {
            troubles.add(new Trouble("VolumeFenced", volume, "another node has taken it, so its I/O fails here", true));
        } else if (!device.getProblem().isEmpty()) {
            troubles.add(new Trouble("VolumeIoStopped", volume, device.getProblem(), true));
        }
        for (PathStatus path : device.getPathsList()) {
            if (!path.getConnected()) {
                String subject = "Path " + path.getEndpoint() + " to " + device.getSubsystemNqn();
                troubles.add(new Trouble("PathLost", subject, path.getDetail(), false));
            }
        }
        if (device.getFencing() == Fencing.FENCING_UNSUPPORTED) {
            troubles.add(new Trouble(
                    "VolumeNotFenced",
                    volume,
                    "its target keeps no reservation, so a node that is cut off could go on writing to it",
                    false));
        }
        return troubles;
    }

    public String message() {
        return subject + ": " + detail;
    }
}
