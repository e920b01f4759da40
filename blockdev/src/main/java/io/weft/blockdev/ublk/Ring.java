package io.weft.blockdev.ublk;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Pages;
import io.weft.blockdev.linux.Syscall;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;

/// An io_uring (`include/uapi/linux/io_uring.h`) that carries only driver commands, for the thread that made it. Its
/// user never has more commands outstanding than the ring has entries.
final class Ring implements AutoCloseable {
    private static final int PARAMS_BYTES = 120;
    private static final int PARAMS_SQ_ENTRIES = 0;
    private static final int PARAMS_CQ_ENTRIES = 4;
    private static final int PARAMS_FLAGS = 8;
    private static final int PARAMS_SQ_TAIL = 44;
    private static final int PARAMS_SQ_ARRAY = 64;
    private static final int PARAMS_CQ_HEAD = 80;
    private static final int PARAMS_CQ_TAIL = 84;
    private static final int PARAMS_CQES = 100;

    private static final int SQE_BYTES = 128;
    private static final int SQE_OPCODE = 0;
    private static final int SQE_FILE = 4;
    private static final int SQE_COMMAND = 8;
    private static final int SQE_USER_DATA = 32;
    private static final int SQE_PAYLOAD = 48;

    private static final int CQE_BYTES = 16;
    private static final int CQE_USER_DATA = 0;
    private static final int CQE_RESULT = 8;

    private static final int SETUP_SQE128 = 1 << 10;
    private static final long OFFSET_SQES = 0x10000000L;
    private static final byte OP_URING_CMD = 46;
    private static final int ENTER_GETEVENTS = 1;

    private final Arena arena;
    private final Descriptor descriptor;
    private final MemorySegment rings;
    private final MemorySegment entries;
    private final int submissionMask;
    private final int completionMask;
    private final int submissionTailAt;
    private final int completionHeadAt;
    private final int completionTailAt;
    private final int completionsAt;

    private int submissionTail;
    private int unsubmitted;
    private int completionHead;

    private Ring(Arena arena, Descriptor descriptor, MemorySegment params) throws IOException {
        this.arena = arena;
        this.descriptor = descriptor;
        int submissions = params.get(JAVA_INT, PARAMS_SQ_ENTRIES);
        int completions = params.get(JAVA_INT, PARAMS_CQ_ENTRIES);
        int arrayAt = params.get(JAVA_INT, PARAMS_SQ_ARRAY);
        submissionMask = submissions - 1;
        completionMask = completions - 1;
        submissionTailAt = params.get(JAVA_INT, PARAMS_SQ_TAIL);
        completionHeadAt = params.get(JAVA_INT, PARAMS_CQ_HEAD);
        completionTailAt = params.get(JAVA_INT, PARAMS_CQ_TAIL);
        completionsAt = params.get(JAVA_INT, PARAMS_CQES);
        int ringBytes = Math.max(arrayAt + submissions * Integer.BYTES, completionsAt + completions * CQE_BYTES);
        rings = Pages.map(arena, descriptor, 0, ringBytes, Pages.PROT_READ_WRITE);
        entries = Pages.map(arena, descriptor, OFFSET_SQES, (long) submissions * SQE_BYTES, Pages.PROT_READ_WRITE);
        for (int index = 0; index < submissions; index++) {
            rings.set(JAVA_INT, arrayAt + (long) index * Integer.BYTES, index);
        }
    }

    static Ring open(int size) throws IOException {
        Arena arena = Arena.ofConfined();
        MemorySegment params = arena.allocate(PARAMS_BYTES, 8);
        params.set(JAVA_INT, PARAMS_FLAGS, SETUP_SQE128);
        long result = Syscall.IO_URING_SETUP.call(size, params.address());
        try {
            return new Ring(arena, Descriptor.of(result, "set up io_uring"), params);
        } catch (IOException e) {
            arena.close();
            if (result >= 0) {
                Syscall.CLOSE.call(result);
            }
            throw e;
        }
    }

    /// Readable while there are completions.
    Descriptor descriptor() {
        return descriptor;
    }

    /// Queues a command for the driver behind `file`, with a copy of `payload`.
    void push(Descriptor file, int command, long userData, MemorySegment payload) {
        long at = (long) (submissionTail++ & submissionMask) * SQE_BYTES;
        entries.set(JAVA_BYTE, at + SQE_OPCODE, OP_URING_CMD);
        entries.set(JAVA_INT, at + SQE_FILE, file.number());
        entries.set(JAVA_INT, at + SQE_COMMAND, command);
        entries.set(JAVA_LONG, at + SQE_USER_DATA, userData);
        MemorySegment.copy(payload, 0, entries, at + SQE_PAYLOAD, payload.byteSize());
        unsubmitted++;
    }

    boolean hasUnsubmitted() {
        return unsubmitted > 0;
    }

    /// Submits what is queued. Returns a negated error number on failure.
    long submit(boolean awaitCompletion) {
        VarHandle.releaseFence();
        rings.set(JAVA_INT, submissionTailAt, submissionTail);
        long result = Syscall.IO_URING_ENTER.call(
                descriptor.number(), unsubmitted, awaitCompletion ? 1 : 0, awaitCompletion ? ENTER_GETEVENTS : 0, 0, 0);
        if (result > 0) {
            unsubmitted -= (int) result;
        }
        return result;
    }

    boolean hasCompletion() {
        int tail = rings.get(JAVA_INT, completionTailAt);
        VarHandle.acquireFence();
        return tail != completionHead;
    }

    long userData() {
        return rings.get(JAVA_LONG, completionAt() + CQE_USER_DATA);
    }

    int result() {
        return rings.get(JAVA_INT, completionAt() + CQE_RESULT);
    }

    private long completionAt() {
        return completionsAt + (long) (completionHead & completionMask) * CQE_BYTES;
    }

    /// Moves on to the next completion.
    void consume() {
        VarHandle.releaseFence();
        rings.set(JAVA_INT, completionHeadAt, ++completionHead);
    }

    /// The kernel then cancels what is outstanding.
    @Override
    public void close() {
        arena.close();
        descriptor.close();
    }
}
