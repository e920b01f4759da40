package io.weft.csi.host;

import io.weft.csi.state.DurableFiles;
import io.weft.nvme.BadInputException;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.TextFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// A node's host NQN and Host Identifier, chosen once and then kept in one file, so that they never part.
public final class StoredIdentity {
    public static final Path SMBIOS_UUID = Path.of("/sys/class/dmi/id/product_uuid");

    private static final String UUID_TEXT = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}";
    private static final Pattern VERSIONED = Pattern.compile("weft-host-identity ([0-9]+)\n.*", Pattern.DOTALL);
    private static final Pattern CONTENT = Pattern.compile("weft-host-identity 1\n(\\S+)\n(" + UUID_TEXT + ")");
    private static final int MAX_BYTES = 4096;

    /// What an administrator writes into the file of a node that was cloned along with its SMBIOS UUID.
    private static final String RANDOM = "random";

    /// What firmware leaves when its maker set no UUID, in both byte orders.
    private static final Set<String> PLACEHOLDERS = Set.of(
            "03000200-0400-0500-0006-000700080009",
            "00020003-0004-0005-0006-000700080009",
            "00112233-4455-6677-8899-aabbccddeeff",
            "33221100-5544-7766-8899-aabbccddeeff",
            "12345678-1234-5678-90ab-cddeefaabbcc");

    /// A real UUID has about 14 different digits; all zeros, all ones and their like have few.
    private static final int MIN_DIFFERENT_DIGITS = 5;

    private StoredIdentity() {}

    /// The stored identity. The first is made from the SMBIOS system UUID (ECN 123, Boot 3.1.1), or at random
    /// where that is missing or a placeholder.
    public static HostIdentity loadOrCreate(Path file, Path smbiosUuid) throws IOException {
        Optional<UUID> preferred = Optional.empty();
        if (Files.exists(file)) {
            String text = TextFile.read(file, MAX_BYTES).strip();
            if (!text.equals(RANDOM)) {
                return parse(text, file);
            }
        } else {
            preferred = systemUuid(smbiosUuid);
        }
        var identity = HostIdentity.of(preferred.orElseGet(UUID::randomUUID));
        DurableFiles.write(file, "weft-host-identity 1\n" + identity.nqn() + "\n" + identity.id() + "\n");
        return identity;
    }

    private static HostIdentity parse(String text, Path file) {
        Matcher content = CONTENT.matcher(text);
        if (content.matches()) {
            return new HostIdentity(new Nqn(content.group(1)), UUID.fromString(content.group(2)));
        }
        Matcher versioned = VERSIONED.matcher(text);
        throw new BadInputException(
                versioned.matches() && !versioned.group(1).equals("1")
                        ? file + " was written by a later release; upgrade Weft"
                        : file + " is damaged; restore it, or remove it to have the node choose its identity anew");
    }

    private static Optional<UUID> systemUuid(Path file) {
        String text;
        try {
            text = TextFile.read(file, MAX_BYTES).strip().toLowerCase(Locale.ROOT);
        } catch (BadInputException absent) {
            return Optional.empty();
        }
        boolean real = text.matches(UUID_TEXT)
                && !PLACEHOLDERS.contains(text)
                && text.replace("-", "").chars().distinct().count() >= MIN_DIFFERENT_DIGITS;
        return real ? Optional.of(UUID.fromString(text)) : Optional.empty();
    }
}
