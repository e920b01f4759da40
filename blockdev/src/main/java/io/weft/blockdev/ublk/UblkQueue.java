package io.weft.blockdev.ublk;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import io.netty.channel.IoEventLoop;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockRequest;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.Pages;
import io.weft.blockdev.linux.PolledQueue;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Serves one hardware queue of a ublk device on one event loop. Each tag has one command in the kernel, which
/// completes when there is a request for it; the next command carries the answer. Answers go out in batches.
final class UblkQueue extends PolledQueue {
    private static final Logger log = LoggerFactory.getLogger(UblkQueue.class);

    /// `_IOWR('u', 0x20, struct ublksrv_io_cmd)` and the next.
    private static final int FETCH = 0xc0107520;
    private static final int COMMIT_AND_FETCH = 0xc0107521;

    private static final int COMMAND_BYTES = 16;
    private static final int COMMAND_QUEUE = 0;
    private static final int COMMAND_TAG = 2;
    private static final int COMMAND_RESULT = 4;
    private static final int COMMAND_BUFFER = 8;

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
    private final Request[] requests;
    private final Runnable submitTask = this::submit;
    private boolean submitScheduled;
    private int inFlight;

    private UblkQueue(
            Descriptor device,
            UblkControl.Info info,
            int index,
            IoEventLoop loop,
            Ring ring,
            Supplier<DeviceSpec> spec,
            BlockBackend backend)
            throws IOException {
        super(loop, ring.descriptor(), new Pages((long) info.depth() * info.maxTransferBytes()));
        this.device = device;
        this.ring = ring;
        this.spec = spec;
        this.backend = backend.openQueue(loop);
        long stride = Math.ceilDiv(MAX_DEPTH * DESCRIPTION_BYTES, Pages.PAGE_BYTES) * Pages.PAGE_BYTES;
        descriptions =
                Pages.map(arena, device, index * stride, (long) info.depth() * DESCRIPTION_BYTES, Pages.PROT_READ);
        command.set(JAVA_SHORT, COMMAND_QUEUE, (short) index);
        requests = new Request[info.depth()];
        for (int tag = 0; tag < requests.length; tag++) {
            requests[tag] =
                    new Request(tag, pages().slice((long) tag * info.maxTransferBytes(), info.maxTransferBytes()));
        }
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
            for (Request request : queue.requests) {
                queue.push(FETCH, request, 0);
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
            Request request = requests[(int) ring.userData()];
            int result = ring.result();
            ring.consume();
            if (result == 0) {
                inFlight++;
                request.dispatch();
            } else if (result != -Errno.ENODEV) {
                log.error("ublk refused a command: {}", Errno.describe(-result));
            }
        }
    }

    private void push(int operation, Request request, int result) {
        if (isClosed()) {
            return;
        }
        command.set(JAVA_SHORT, COMMAND_TAG, (short) request.tag);
        command.set(JAVA_INT, COMMAND_RESULT, result);
        command.set(JAVA_LONG, COMMAND_BUFFER, request.memory.address());
        ring.push(device, operation, request.tag, command);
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
        return inFlight == 0 && !submitScheduled;
    }

    /// The kernel may write a request's data to the buffers until it has cancelled the commands, some time after the
    /// ring is closed. The device keeps this queue, and so the memory, until then.
    @Override
    protected void onClose() {
        ring.close();
        arena.close();
    }

    private final class Request extends BlockRequest {
        private final int tag;
        private final MemorySegment memory;
        private boolean pinned;

        Request(int tag, MemorySegment memory) {
            super(Pages.asBuffer(memory));
            this.tag = tag;
            this.memory = memory;
        }

        void dispatch() {
            if (!pinned) {
                Pages.pin(memory);
                pinned = true;
            }
            long at = (long) tag * DESCRIPTION_BYTES;
            int flags = descriptions.get(JAVA_INT, at + DESCRIPTION_OPERATION);
            long sectors = Integer.toUnsignedLong(descriptions.get(JAVA_INT, at + DESCRIPTION_SECTORS));
            long start = descriptions.get(JAVA_LONG, at + DESCRIPTION_START);
            Operation operation = operationOf(flags);
            if (operation == null) {
                commit(-Errno.EOPNOTSUPP);
                return;
            }
            long offset = operation == Operation.FLUSH ? 0 : start << UblkControl.SECTOR_SHIFT;
            set(operation, offset, sectors << UblkControl.SECTOR_SHIFT, (flags & FLAG_FUA) != 0);
            spec.get().admit(this, backend);
        }

        @Override
        public void complete(Result result) {
            boolean transfer = operation() == Operation.READ || operation() == Operation.WRITE;
            commit(result == Result.OK && transfer ? (int) length() : -Errno.of(operation(), result));
        }

        private void commit(int result) {
            inFlight--;
            push(COMMIT_AND_FETCH, this, result);
            noteProgress();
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
