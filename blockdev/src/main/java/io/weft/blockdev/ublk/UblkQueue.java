package io.weft.blockdev.ublk;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import io.netty.channel.IoEventLoop;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.internal.Refusals;
import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.Pages;
import io.weft.blockdev.linux.PolledQueue;
import io.weft.blockdev.linux.RequestPool;
import io.weft.blockdev.linux.Syscall;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Serves one hardware queue of a ublk device on one event loop. Each tag has one command in the kernel, which
/// completes when there is a request for it; the next command carries the answer. Answers go out in batches.
///
/// Data is copied by reading and writing the character device. Left to the kernel, the copy would need a buffer for
/// every tag at all times.
final class UblkQueue extends PolledQueue {
    private static final Logger log = LoggerFactory.getLogger(UblkQueue.class);

    /// `_IOWR('u', 0x20, struct ublksrv_io_cmd)` and the next.
    private static final int FETCH = 0xc0107520;
    private static final int COMMIT_AND_FETCH = 0xc0107521;

    private static final int COMMAND_BYTES = 16;
    private static final int COMMAND_QUEUE = 0;
    private static final int COMMAND_TAG = 2;
    private static final int COMMAND_RESULT = 4;

    /// Where in the character device the data of a request is.
    private static final long DATA_OFFSET = 0x8000_0000L;

    private static final int DATA_TAG_SHIFT = 25;
    private static final int DATA_QUEUE_SHIFT = 41;

    private static final int DESCRIPTION_BYTES = 24;
    private static final int DESCRIPTION_OPERATION = 0;
    private static final int DESCRIPTION_SECTORS = 4;
    private static final int DESCRIPTION_START = 8;
    private static final int MAX_DEPTH = 4096;

    private static final int OP_MASK = 0xff;
    private static final int OP_READ = 0;
    private static final int OP_WRITE = 1;
    private static final int OP_FLUSH = 2;
    private static final int OP_DISCARD = 3;
    private static final int OP_WRITE_ZEROES = 5;
    private static final int FLAG_FUA = 1 << 13;
    private static final int FLAG_NO_UNMAP = 1 << 15;

    private final Descriptor device;
    private final Ring ring;
    private final Supplier<DeviceSpec> spec;
    private final BlockBackend.Queue backend;
    private final Arena arena = Arena.ofConfined();
    private final MemorySegment command = arena.allocate(COMMAND_BYTES, 8);
    private final MemorySegment descriptions;
    private final long dataOffset;
    private final RequestPool<Request> requests;
    private final Runnable submitTask = this::submit;
    private boolean submitScheduled;

    private UblkQueue(
            Descriptor device,
            UblkControl.Info info,
            int index,
            IoEventLoop loop,
            Ring ring,
            Supplier<DeviceSpec> spec,
            BlockBackend backend)
            throws IOException {
        super(loop, ring.descriptor());
        this.device = device;
        this.ring = ring;
        this.spec = spec;
        this.backend = backend.openQueue(loop);
        long stride = Math.ceilDiv(MAX_DEPTH * DESCRIPTION_BYTES, Pages.PAGE_BYTES) * Pages.PAGE_BYTES;
        descriptions =
                Pages.map(arena, device, index * stride, (long) info.depth() * DESCRIPTION_BYTES, Pages.PROT_READ);
        command.set(JAVA_SHORT, COMMAND_QUEUE, (short) index);
        dataOffset = DATA_OFFSET + ((long) index << DATA_QUEUE_SHIFT);
        requests = new RequestPool<>(loop, info.depth(), info.maxTransferBytes(), Request::new);
    }

    /// Call it on `loop`: the kernel binds the queue to the thread that fetches first.
    static UblkQueue open(
            Descriptor device,
            UblkControl.Info info,
            int index,
            IoEventLoop loop,
            Supplier<DeviceSpec> spec,
            BlockBackend backend)
            throws IOException {
        Ring ring = Ring.open(info.depth());
        try {
            var queue = new UblkQueue(device, info, index, loop, ring, spec, backend);
            for (int tag = 0; tag < info.depth(); tag++) {
                queue.push(FETCH, tag, 0);
            }
            return queue;
        } catch (IOException | RuntimeException e) {
            ring.close();
            throw e;
        }
    }

    @Override
    protected void takeRequests() {
        while (ring.hasCompletion()) {
            int result = ring.result();
            if (result != 0) {
                ring.consume();
                if (result != -Errno.ENODEV) {
                    log.error("ublk refused a command: {}", Errno.describe(-result));
                }
                continue;
            }
            Request request = requests.take();
            if (request == null) {
                pause();
                return;
            }
            int tag = (int) ring.userData();
            ring.consume();
            request.dispatch(tag);
        }
    }

    private void push(int operation, int tag, int result) {
        if (isClosed()) {
            return;
        }
        command.set(JAVA_SHORT, COMMAND_TAG, (short) tag);
        command.set(JAVA_INT, COMMAND_RESULT, result);
        ring.push(device, operation, tag, command);
        scheduleSubmit();
    }

    private void scheduleSubmit() {
        if (!submitScheduled) {
            submitScheduled = true;
            loop().execute(submitTask);
        }
    }

    private void submit() {
        submitScheduled = false;
        if (!isClosed()) {
            ring.submit(false);
            if (ring.hasUnsubmitted()) {
                scheduleSubmit();
            }
        }
        noteProgress();
    }

    @Override
    protected boolean isIdle() {
        return requests.isIdle() && !submitScheduled;
    }

    @Override
    protected RequestPool<?> requests() {
        return requests;
    }

    @Override
    protected void onClose() {
        ring.close();
        arena.close();
    }

    private final class Request extends RequestPool.Request {
        private int tag;

        Request(MemorySegment memory) {
            super(memory, 0);
        }

        void dispatch(int fetched) {
            tag = fetched;
            long at = (long) tag * DESCRIPTION_BYTES;
            int flags = descriptions.get(JAVA_INT, at + DESCRIPTION_OPERATION);
            long sectors = Integer.toUnsignedLong(descriptions.get(JAVA_INT, at + DESCRIPTION_SECTORS));
            long length = sectors << UblkControl.SECTOR_SHIFT;
            long start = descriptions.get(JAVA_LONG, at + DESCRIPTION_START) << UblkControl.SECTOR_SHIFT;
            Operation operation = operationOf(flags);
            if (operation == null) {
                Refusals.LOG.add(
                        spec.get().id(), "operation " + (flags & OP_MASK), start, length, "it is not supported");
                commit(-Errno.EOPNOTSUPP);
                return;
            }
            set(operation, operation == Operation.FLUSH ? 0 : start, length, (flags & FLAG_FUA) != 0);
            if (operation == Operation.WRITE && !copy(Syscall.PREAD)) {
                commit(-Errno.EIO);
            } else {
                spec.get().admit(this, backend);
            }
        }

        @Override
        public void complete(Result result) {
            if (result != Result.OK) {
                commit(-Errno.of(operation(), result));
            } else if (operation() == Operation.READ) {
                commit(copy(Syscall.PWRITE) ? (int) length() : -Errno.EIO);
            } else {
                commit(operation() == Operation.WRITE ? (int) length() : 0);
            }
        }

        /// After closing, the descriptor's number may be another file's.
        private boolean copy(Syscall direction) {
            long position = dataOffset + ((long) tag << DATA_TAG_SHIFT);
            boolean copied = !isClosed()
                    && length() <= memory.byteSize()
                    && direction.call(device.number(), memory.address(), length(), position, 0, 0) == length();
            if (!copied && !isClosed()) {
                Refusals.LOG.add(spec.get().id(), operation(), offset(), length(), "its data cannot be copied");
            }
            return copied;
        }

        private void commit(int result) {
            push(COMMIT_AND_FETCH, tag, result);
            requests.give(this);
            requestFreed();
        }
    }

    private static @Nullable Operation operationOf(int flags) {
        return switch (flags & OP_MASK) {
            case OP_READ -> Operation.READ;
            case OP_WRITE -> Operation.WRITE;
            case OP_FLUSH -> Operation.FLUSH;
            case OP_DISCARD -> Operation.DISCARD;
            case OP_WRITE_ZEROES -> (flags & FLAG_NO_UNMAP) == 0 ? Operation.PUNCH_HOLE : Operation.WRITE_ZEROES;
            default -> null;
        };
    }
}
