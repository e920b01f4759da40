package io.weft.crds.internal;

import io.weft.crds.NvmeSubsystem;
import io.weft.crds.WeftResource;
import java.util.Optional;

/// What the CSI controller says of a subsystem's access control, in the annotation `v1 REASON MESSAGE`. The operator
/// shows it as a condition. It is there for as long as the target may be keeping hosts out.
public record AccessReport(String reason, String message) {
    public static final String ANNOTATION = WeftResource.GROUP + "/access-control";
    public static final String CONDITION = "AccessControlled";
    public static final String PENDING = "Pending";
    public static final String UNSUPPORTED = "Unsupported";
    public static final AccessReport ENFORCED =
            new AccessReport("Enforced", "a node sees only the volumes that are attached to it");

    public static Optional<AccessReport> of(NvmeSubsystem subsystem) {
        return Optional.ofNullable(subsystem.getMetadata().getAnnotations().get(ANNOTATION))
                .map(text -> text.split(" ", 3))
                .map(words -> words.length == 3 && words[0].equals("v1")
                        ? new AccessReport(words[1], words[2])
                        : new AccessReport(PENDING, "the CSI controller has not looked at the target yet"));
    }

    @Override
    public String toString() {
        return "v1 " + reason + " " + message;
    }
}
