package io.weft.nvme.perf;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.weft.nvme.host.Namespace;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.Optional;

/// Marks that show a namespace to be in use, so that a write load does not destroy it by a slip of the hand.
public enum Signature {
    EXT("an ext filesystem", 1080, "\123\357"),
    XFS("an XFS filesystem", 0, "XFSB"),
    BTRFS("a Btrfs filesystem", 65_600, "_BHRfS_M"),
    LUKS("a LUKS volume", 0, "LUKS\272\276"),
    LVM("an LVM volume", 512, "LABELONE"),
    BOOT_SECTOR("a partition table or boot sector", 510, "\125\252");

    private static final int HEAD_BYTES = 128 * 1024;

    private final String description;
    private final int offset;
    private final String magic;

    Signature(String description, int offset, String magic) {
        this.description = description;
        this.offset = offset;
        this.magic = magic;
    }

    public static Optional<Signature> on(Namespace namespace, Duration timeout) throws IOException {
        int length = (int) Math.min(HEAD_BYTES, namespace.sizeBytes());
        String head = new String(namespace.blocking(timeout).read(0, length), ISO_8859_1);
        return Arrays.stream(values())
                .filter(signature -> head.startsWith(signature.magic, signature.offset))
                .findFirst();
    }

    @Override
    public String toString() {
        return description;
    }
}
