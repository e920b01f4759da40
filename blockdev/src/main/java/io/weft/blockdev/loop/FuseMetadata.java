package io.weft.blockdev.loop;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.loop.Fuse.Attributes;
import io.weft.blockdev.loop.Fuse.AttributesOut;
import io.weft.blockdev.loop.Fuse.EntryOut;
import io.weft.blockdev.loop.Fuse.Init;
import io.weft.blockdev.loop.Fuse.OpenOut;
import io.weft.blockdev.loop.Fuse.StatfsOut;
import java.lang.foreign.MemorySegment;

/// Answers the FUSE requests that are not I/O. The answers depend on the device's specification alone, which is why
/// another process can take a connection over.
final class FuseMetadata {
    /// Direct I/O may have a page for each 512 bytes. With fewer than that, FUSE would cut a transfer inside a block.
    static final int MAX_PAGES = DeviceSpec.MAX_TRANSFER_BYTES / 512;

    private static final int LONGEST_ANSWER = EntryOut.ATTRIBUTES + Attributes.BYTES;
    private static final long FOR_EVER_SECONDS = Integer.MAX_VALUE;
    private static final int OWNER_READ_WRITE = 0x180;
    private static final int OWNER_ALL = 0x1c0;

    private FuseMetadata() {}

    /// Writes the answer to `out` and returns its length, or returns a negated error number.
    static int answer(int opcode, long node, DeviceSpec spec, int maxPages, MemorySegment out) {
        out.asSlice(0, LONGEST_ANSWER).fill((byte) 0);
        return switch (opcode) {
            case Fuse.INIT -> init(spec, maxPages, out);
            case Fuse.LOOKUP -> lookUp(spec, out);
            case Fuse.GETATTR -> getAttributes(node, spec, out);
            case Fuse.OPEN -> open(out);
            case Fuse.STATFS -> statfs(spec, out);
            case Fuse.RELEASE, Fuse.DESTROY -> 0;
            default -> -Errno.ENOSYS;
        };
    }

    private static int init(DeviceSpec spec, int maxPages, MemorySegment out) {
        short inFlight = (short) (DeviceSpec.QUEUE_DEPTH * spec.loops().size());
        out.set(JAVA_INT, Init.MAJOR, Fuse.MAJOR);
        out.set(JAVA_INT, Init.MINOR, Fuse.MINOR);
        // Without ASYNC_DIO the loop driver would have one request in flight.
        out.set(JAVA_INT, Init.FLAGS, Init.FLAG_BIG_WRITES | Init.FLAG_ASYNC_DIO | Init.FLAG_MAX_PAGES);
        out.set(JAVA_SHORT, Init.MAX_BACKGROUND, inFlight);
        out.set(JAVA_SHORT, Init.CONGESTION_THRESHOLD, inFlight);
        out.set(JAVA_INT, Init.MAX_WRITE, DeviceSpec.MAX_TRANSFER_BYTES);
        out.set(JAVA_SHORT, Init.MAX_PAGES, (short) maxPages);
        return Init.BYTES;
    }

    /// Every name is the file's: only this process can reach the directory, and it opens one name.
    private static int lookUp(DeviceSpec spec, MemorySegment out) {
        out.set(JAVA_LONG, EntryOut.NODE, Fuse.FILE_NODE);
        out.set(JAVA_LONG, EntryOut.ENTRY_VALID, FOR_EVER_SECONDS);
        out.set(JAVA_LONG, EntryOut.ATTRIBUTES_VALID, FOR_EVER_SECONDS);
        describe(Fuse.FILE_NODE, spec, out.asSlice(EntryOut.ATTRIBUTES));
        return EntryOut.ATTRIBUTES + Attributes.BYTES;
    }

    private static int getAttributes(long node, DeviceSpec spec, MemorySegment out) {
        out.set(JAVA_LONG, AttributesOut.VALID, FOR_EVER_SECONDS);
        describe(node, spec, out.asSlice(AttributesOut.ATTRIBUTES));
        return AttributesOut.ATTRIBUTES + Attributes.BYTES;
    }

    private static void describe(long node, DeviceSpec spec, MemorySegment out) {
        boolean root = node == Fuse.ROOT_NODE;
        out.set(JAVA_LONG, Attributes.INODE, node);
        out.set(JAVA_LONG, Attributes.SIZE, root ? 0 : spec.sizeBytes());
        out.set(
                JAVA_INT,
                Attributes.MODE,
                root ? Attributes.DIRECTORY | OWNER_ALL : Attributes.REGULAR_FILE | OWNER_READ_WRITE);
        out.set(JAVA_INT, Attributes.LINKS, 1);
        out.set(JAVA_INT, Attributes.BLOCK_SIZE, spec.blockSize());
    }

    private static int open(MemorySegment out) {
        out.set(JAVA_INT, OpenOut.FLAGS, OpenOut.DIRECT_IO | OpenOut.NO_FLUSH | OpenOut.PARALLEL_DIRECT_WRITES);
        return OpenOut.BYTES;
    }

    /// The loop driver offers discard only if this succeeds, and takes the block size for its granularity.
    private static int statfs(DeviceSpec spec, MemorySegment out) {
        out.set(JAVA_INT, StatfsOut.BLOCK_SIZE, spec.blockSize());
        out.set(JAVA_INT, StatfsOut.FRAGMENT_SIZE, spec.blockSize());
        out.set(JAVA_INT, StatfsOut.MAX_NAME, 255);
        return StatfsOut.BYTES;
    }
}
