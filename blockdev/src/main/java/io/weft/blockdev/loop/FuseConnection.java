package io.weft.blockdev.loop;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.netty.channel.IoEventLoop;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.PolledQueue;
import io.weft.blockdev.linux.Syscall;
import io.weft.blockdev.loop.Fuse.OutHeader;
import io.weft.blockdev.loop.Fuse.StoreOut;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// A FUSE file system of one file, and the queues that serve it. The connection lives while any process holds its
/// descriptor, and until the last user of the file has gone.
final class FuseConnection implements AutoCloseable {
    static final Path CONTROL = Path.of("/dev/fuse");

    private static final int FSOPEN_CLOEXEC = 1;
    private static final int FSMOUNT_CLOEXEC = 1;
    private static final int FSCONFIG_SET_STRING = 1;
    private static final int FSCONFIG_CMD_CREATE = 6;

    private final Descriptor fuse;
    private final List<PolledQueue> queues = new ArrayList<>();
    private final PartialBlocks partialBlocks = new PartialBlocks();
    private final int maxPages;
    private volatile DeviceSpec spec;
    private @Nullable KeptRequests kept;

    FuseConnection(Descriptor fuse, DeviceSpec spec, int maxPages) {
        this.fuse = fuse;
        this.maxPages = maxPages;
        this.spec = spec;
    }

    static FuseConnection open(DeviceSpec spec, int maxPages) throws IOException {
        return new FuseConnection(Descriptor.open(CONTROL, Descriptor.O_RDWR | Descriptor.O_NONBLOCK), spec, maxPages);
    }

    Descriptor descriptor() {
        return fuse;
    }

    DeviceSpec spec() {
        return spec;
    }

    /// What to ask for if the connection is new.
    int maxPages() {
        return maxPages;
    }

    PartialBlocks partialBlocks() {
        return partialBlocks;
    }

    /// Returns the root directory of a mount that is attached nowhere: there is no mount point to create, to propagate
    /// into containers, or to clean up after a crash.
    Descriptor mount() throws IOException {
        try (var arena = Arena.ofConfined();
                var context = Descriptor.of(
                        Syscall.FSOPEN.call(arena.allocateFrom("fuse").address(), FSOPEN_CLOEXEC), "mount FUSE")) {
            configure(context, arena, "source", "weft");
            configure(context, arena, "fd", Integer.toString(fuse.number()));
            configure(context, arena, "rootmode", Integer.toOctalString(Fuse.Attributes.DIRECTORY));
            configure(context, arena, "user_id", "0");
            configure(context, arena, "group_id", "0");
            configure(context, arena, "max_read", Integer.toString(DeviceSpec.MAX_TRANSFER_BYTES));
            Errno.check(Syscall.FSCONFIG.call(context.number(), FSCONFIG_CMD_CREATE), "create a FUSE file system");
            return Descriptor.of(Syscall.FSMOUNT.call(context.number(), FSMOUNT_CLOEXEC), "mount FUSE");
        }
    }

    private static void configure(Descriptor context, Arena arena, String option, String value) throws IOException {
        long optionAddress = arena.allocateFrom(option).address();
        long valueAddress = arena.allocateFrom(value).address();
        Errno.check(
                Syscall.FSCONFIG.call(context.number(), FSCONFIG_SET_STRING, optionAddress, valueAddress, 0, 0),
                "set the FUSE option " + option);
    }

    /// With kept requests there is one queue, so that a successor finds them all, however many loops it has.
    ///
    /// @param kept becomes this connection's to close
    void serve(BlockBackend backend, @Nullable KeptRequests kept) throws IOException {
        this.kept = kept;
        for (IoEventLoop loop : kept == null ? spec.loops() : spec.loops().subList(0, 1)) {
            PolledQueue.start(loop, queues, () -> FuseQueue.open(this, loop, backend, kept));
        }
    }

    /// Has the kernel queue again what an earlier server read and never answered. False before Linux 6.9.
    boolean resend() {
        try (var arena = Arena.ofConfined()) {
            return notify(Fuse.NOTIFY_RESEND, arena.allocate(OutHeader.BYTES, 8)) >= 0;
        }
    }

    /// Extends the file by storing its new last byte in the page cache, which direct I/O neither reads nor writes back.
    /// A new size in an answer to GETATTR would not do: the kernel ignores such an answer if a write completes
    /// meanwhile, and would then cut reads short at the old end.
    void grow(long sizeBytes) throws IOException {
        spec = spec.grownTo(sizeBytes);
        try (var arena = Arena.ofConfined()) {
            MemorySegment message = arena.allocate(OutHeader.BYTES + StoreOut.BYTES + 1, 8);
            message.set(JAVA_LONG, OutHeader.BYTES + StoreOut.NODE, Fuse.FILE_NODE);
            message.set(JAVA_LONG, OutHeader.BYTES + StoreOut.OFFSET, sizeBytes - 1);
            message.set(JAVA_INT, OutHeader.BYTES + StoreOut.SIZE, 1);
            Errno.check(notify(Fuse.NOTIFY_STORE, message), "extend the FUSE file");
        }
    }

    private long notify(int code, MemorySegment message) {
        message.set(JAVA_INT, OutHeader.LENGTH, (int) message.byteSize());
        message.set(JAVA_INT, OutHeader.ERROR, code);
        return Syscall.WRITE.call(fuse.number(), message.address(), message.byteSize());
    }

    /// Says whether the kernel ended the connection within `limit`.
    boolean awaitEnd(Duration limit) {
        return fuse.awaitHangUp(limit);
    }

    /// Takes no more requests, and says whether those in flight were answered within `limit`.
    boolean drain(Duration limit) throws IOException {
        return PolledQueue.drain(queues, limit);
    }

    @Override
    public void close() throws IOException {
        PolledQueue.close(queues);
        fuse.close();
        if (kept != null) {
            kept.descriptor().close();
        }
    }
}
