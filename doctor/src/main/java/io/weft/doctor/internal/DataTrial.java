package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.failure;
import static io.weft.doctor.internal.Words.ok;
import static io.weft.doctor.internal.Words.size;
import static io.weft.doctor.internal.Words.warning;

import io.weft.doctor.Finding;
import io.weft.nvme.BadInputException;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;

/// Checks that the start of a namespace holds what it is given. It works in four parts, so that each range that is
/// zeroed or discarded has data on both sides.
final class DataTrial {
    private static final int PARTS = 4;
    private static final int MAX_PART_BYTES = 1 << 20;

    private final List<Scratch> paths;
    private final BlockingIo io;
    private final int part;

    DataTrial(List<Scratch> paths) {
        this.paths = paths;
        io = paths.getFirst().io();
        Namespace namespace = paths.getFirst().namespace();
        part = (int) Math.min(MAX_PART_BYTES, namespace.sizeBytes() / PARTS) & -namespace.blockBytes();
        if (part == 0) {
            throw new BadInputException(
                    "the scratch namespace has fewer than " + PARTS + " blocks; choose a larger one");
        }
    }

    static byte[] noise(int length) {
        byte[] data = new byte[length];
        ThreadLocalRandom.current().nextBytes(data);
        return data;
    }

    /// Writes through each port, and reads through it and the next.
    Finding write(Trial.Pace pace) throws IOException {
        for (int i = 0; i < paths.size(); i++) {
            pace.check();
            Scratch writer = paths.get(i);
            byte[] data = fill(writer.io());
            for (Scratch reader : List.of(writer, paths.get((i + 1) % paths.size()))) {
                if (!Arrays.equals(reader.io().read(0, data.length), data)) {
                    return failure(
                            "data",
                            "what was written through " + writer.port() + " reads differently through " + reader.port()
                                    + "; do not use this target");
                }
            }
        }
        return ok("data", size((long) PARTS * part) + " written, flushed and read back on " + Trial.on(paths));
    }

    Finding zero() throws IOException {
        byte[] expected = fill(io);
        try {
            io.writeZeroes(part, part);
        } catch (StatusException e) {
            return unsupported(e, "zeroing");
        }
        Arrays.fill(expected, part, 2 * part, (byte) 0);
        return Arrays.equals(io.read(0, expected.length), expected)
                ? ok("data", "zeroing leaves zeros, and spares the data around them")
                : failure("data", "zeroing left data behind or destroyed other data; do not use this target");
    }

    /// A discarded range may read as anything.
    Finding discard() throws IOException {
        byte[] expected = fill(io);
        try {
            io.deallocate(2L * part, part);
        } catch (StatusException e) {
            return unsupported(e, "discarding");
        }
        byte[] found = io.read(0, expected.length);
        System.arraycopy(found, 2 * part, expected, 2 * part, part);
        return Arrays.equals(found, expected)
                ? ok("data", "a discard spares the data around it")
                : failure("data", "a discard destroyed data outside its range; do not use this target");
    }

    private static Finding unsupported(StatusException refusal, String what) throws StatusException {
        if (!refusal.status().is(Status.INVALID_OPCODE)) {
            throw refusal;
        }
        return warning("data", "the target has no command for " + what);
    }

    /// A pool passes over a namespace that is not blank.
    void blank() throws IOException {
        io.write(0, new byte[PARTS * part]);
        io.flush();
    }

    private byte[] fill(BlockingIo through) throws IOException {
        byte[] data = noise(PARTS * part);
        through.write(0, data);
        through.flush();
        return data;
    }
}
