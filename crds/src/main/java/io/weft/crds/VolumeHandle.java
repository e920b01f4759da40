package io.weft.crds;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.SecureRandom;
import java.util.HexFormat;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// The ID of a volume or snapshot in CSI and in a PersistentVolume: `v1:NAMESPACE:SUBSYSTEM`, or
/// `v2:NAMESPACE:CLAIM:SUBSYSTEM` for a namespace that has one owner after another.
///
/// @param namespaceId the namespace's UUID, or its NGUID as 32 hexadecimal digits, in lower case
/// @param subsystem the subsystem's NQN or, where that would not fit a CSI string, `sha256-` and the start of its hash
/// @param claim 16 hexadecimal digits that tell this owner of the namespace from every other
public record VolumeHandle(String namespaceId, String subsystem, Optional<String> claim) {
    private static final int VERSION = 2;
    private static final int MAX_CSI_BYTES = 128;
    private static final int HASH_BYTES = 16;
    private static final Pattern TEXT = Pattern.compile("v(?<version>[1-9][0-9]{0,8}):(?<rest>.*)", Pattern.DOTALL);
    private static final Pattern NAMESPACE_ID =
            Pattern.compile("[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32}");
    private static final Pattern HASH = Pattern.compile("sha256-[0-9a-f]{32}");
    private static final Pattern CLAIM = Pattern.compile("[0-9a-f]{16}");

    public VolumeHandle {
        namespaceId = namespaceId.toLowerCase(Locale.ROOT);
        if (!NAMESPACE_ID.matcher(namespaceId).matches()) {
            throw new BadInputException(
                    Printable.quote(namespaceId) + " is neither a UUID nor an NGUID of 32 hexadecimal digits");
        }
        if (!HASH.matcher(subsystem).matches()) {
            subsystem = new Nqn(subsystem).value();
        }
        if (claim.isPresent() && !CLAIM.matcher(claim.get()).matches()) {
            throw new BadInputException(Printable.quote(claim.get()) + " is not a claim of 16 hexadecimal digits");
        }
    }

    public VolumeHandle(String namespaceId, String subsystem) {
        this(namespaceId, subsystem, Optional.empty());
    }

    public static VolumeHandle of(Nqn subsystem, String namespaceId) {
        return fitted(subsystem, namespaceId, Optional.empty());
    }

    /// An ID that no earlier or later owner of the namespace has.
    public static VolumeHandle ofNewClaim(Nqn subsystem, String namespaceId) {
        return fitted(subsystem, namespaceId, Optional.of(HexFormat.of().toHexDigits(new SecureRandom().nextLong())));
    }

    private static VolumeHandle fitted(Nqn subsystem, String namespaceId, Optional<String> claim) {
        var plain = new VolumeHandle(namespaceId, subsystem.value(), claim);
        boolean fits = plain.toString().getBytes(UTF_8).length <= MAX_CSI_BYTES;
        return fits ? plain : new VolumeHandle(namespaceId, hash(subsystem), claim);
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
        int count = text.startsWith("v1:") ? 2 : 3;
        String[] fields = parts.matches() ? parts.group("rest").split(":", count) : new String[0];
        if (fields.length != count) {
            throw new BadInputException(
                    Printable.quote(text) + " is not a volume ID: write v1:NAMESPACE_UUID:SUBSYSTEM_NQN");
        }
        return new VolumeHandle(fields[0], fields[count - 1], count == 2 ? Optional.empty() : Optional.of(fields[1]));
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
        return claim.map(owner -> "v2:" + namespaceId + ":" + owner).orElse("v1:" + namespaceId) + ":" + subsystem;
    }
}
