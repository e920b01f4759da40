package io.weft.crds;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// The ID of a volume or snapshot in CSI and in a PersistentVolume: `v1:NAMESPACE:SUBSYSTEM`.
///
/// @param namespaceId the namespace's UUID, or its NGUID as 32 hexadecimal digits, in lower case
/// @param subsystem the subsystem's NQN or, where that would not fit a CSI string, `sha256-` and the start of its hash
public record VolumeHandle(String namespaceId, String subsystem) {
    private static final int VERSION = 1;
    private static final int MAX_CSI_BYTES = 128;
    private static final int HASH_BYTES = 16;
    private static final Pattern TEXT = Pattern.compile("v(?<version>[1-9][0-9]{0,8}):(?<rest>.*)", Pattern.DOTALL);
    private static final Pattern NAMESPACE_ID =
            Pattern.compile("[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32}");
    private static final Pattern HASH = Pattern.compile("sha256-[0-9a-f]{32}");

    public VolumeHandle {
        namespaceId = namespaceId.toLowerCase(Locale.ROOT);
        if (!NAMESPACE_ID.matcher(namespaceId).matches()) {
            throw new BadInputException(
                    Printable.quote(namespaceId) + " is neither a UUID nor an NGUID of 32 hexadecimal digits");
        }
        if (!HASH.matcher(subsystem).matches()) {
            subsystem = new Nqn(subsystem).value();
        }
    }

    public static VolumeHandle of(Nqn subsystem, String namespaceId) {
        var plain = new VolumeHandle(namespaceId, subsystem.value());
        boolean fits = plain.toString().getBytes(UTF_8).length <= MAX_CSI_BYTES;
        return fits ? plain : new VolumeHandle(namespaceId, hash(subsystem));
    }

    /// Reads what [#toString] wrote.
    ///
    /// @throws BadInputException if the text is no handle, or one that only a later release understands
    public static VolumeHandle parse(String text) {
        Matcher parts = TEXT.matcher(text);
        if (isFromLaterRelease(text)) {
            throw new BadInputException(
                    "the volume ID " + Printable.quote(text) + " was written by a later release; upgrade Weft");
        }
        String[] fields = parts.matches() ? parts.group("rest").split(":", 2) : new String[0];
        if (fields.length != 2) {
            throw new BadInputException(
                    Printable.quote(text) + " is not a volume ID: write v1:NAMESPACE_UUID:SUBSYSTEM_NQN");
        }
        return new VolumeHandle(fields[0], fields[1]);
    }

    /// Whether the text may well name a real volume, though [#parse] refuses it.
    public static boolean isFromLaterRelease(String text) {
        Matcher parts = TEXT.matcher(text);
        return parts.matches() && Integer.parseInt(parts.group("version")) > VERSION;
    }

    public boolean isOn(Nqn candidate) {
        return subsystem.equals(candidate.value()) || subsystem.equals(hash(candidate));
    }

    private static String hash(Nqn nqn) {
        try {
            byte[] digest =
                    MessageDigest.getInstance("SHA-256").digest(nqn.value().getBytes(UTF_8));
            return "sha256-" + HexFormat.of().formatHex(digest, 0, HASH_BYTES);
        } catch (NoSuchAlgorithmException e) {
            throw new AssertionError("every JDK has SHA-256", e);
        }
    }

    @Override
    public String toString() {
        return "v" + VERSION + ":" + namespaceId + ":" + subsystem;
    }
}
