package io.weft.crds.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.weft.crds.WeftResource;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// The VolumeAttachment under which a node staged a volume. The engine stores it as `v1:NAME` or `v1:NAME:UID`.
///
/// The operator puts the UID in its answer, and the kubelet passes that on as the stage's publish context. So staging
/// learns it without a call to the API server.
///
/// @param uid empty if the stage did not say, and then any attachment of that name will do
public record Grant(String name, Optional<String> uid) {
    private static final String UID_KEY = WeftResource.GROUP + "/attachment-uid";
    private static final Pattern TEXT = Pattern.compile("v1:(?<name>csi-[0-9a-f]{64})(:(?<uid>.*))?", Pattern.DOTALL);

    /// What the operator puts in the attachment's `status.attachmentMetadata`.
    public static Map<String, String> publishContext(VolumeAttachment attachment) {
        return Map.of(UID_KEY, attachment.getMetadata().getUid());
    }

    /// Names the attachment as Kubernetes does.
    ///
    /// @param volumeHandle letter for letter as the PersistentVolume has it
    public static Grant of(String volumeHandle, String node, Map<String, String> publishContext) {
        try {
            byte[] digest = MessageDigest.getInstance("SHA-256")
                    .digest((volumeHandle + WeftResource.GROUP + node).getBytes(UTF_8));
            return new Grant(
                    "csi-" + HexFormat.of().formatHex(digest), Optional.ofNullable(publishContext.get(UID_KEY)));
        } catch (NoSuchAlgorithmException e) {
            throw new AssertionError("every JDK has SHA-256", e);
        }
    }

    /// Reads what [#toString] wrote.
    ///
    /// @throws BadInputException if it is anything else
    public static Grant parse(String text) {
        Matcher parts = TEXT.matcher(text);
        if (!parts.matches()) {
            throw new BadInputException(
                    "the grant " + Printable.quote(text) + " may have been written by a later release; upgrade Weft");
        }
        return new Grant(parts.group("name"), Optional.ofNullable(parts.group("uid")));
    }

    /// Whether the attachment that has the name now is still this one, and in force.
    public boolean standsIn(VolumeAttachment attachment) {
        return uid.map(attachment.getMetadata().getUid()::equals).orElse(true)
                && !attachment.isMarkedForDeletion()
                && attachment.getStatus() != null
                && Boolean.TRUE.equals(attachment.getStatus().getAttached());
    }

    /// Whether `earlier` is known to have been another attachment.
    public boolean supersedes(Grant earlier) {
        return uid.isPresent() && earlier.uid.isPresent() && !uid.equals(earlier.uid);
    }

    @Override
    public String toString() {
        return "v1:" + name + uid.map(id -> ":" + id).orElse("");
    }
}
