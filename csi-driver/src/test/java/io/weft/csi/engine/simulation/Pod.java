package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.ModelNamespace.BLOCK_BYTES;
import static io.weft.csi.engine.simulation.ModelNamespace.GARBAGE;

import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.BlockRequest.Result;
import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.IntConsumer;

/// Uses a device, and tells the [Oracle] all that it asks for and is told.
final class Pod {
    private static final List<Operation> MIX = List.of(
            Operation.WRITE,
            Operation.WRITE,
            Operation.WRITE,
            Operation.WRITE,
            Operation.WRITE,
            Operation.WRITE,
            Operation.READ,
            Operation.READ,
            Operation.READ,
            Operation.FLUSH,
            Operation.PUNCH_HOLE,
            Operation.DISCARD);

    private final World world;
    private final Assignment assignment;
    private final Kernel.Device device;
    private final Oracle oracle;
    private final BitSet busy = new BitSet();
    private int inFlight;
    private boolean stopped;

    Pod(World world, Assignment assignment, Kernel.Device device) {
        this.world = world;
        this.assignment = assignment;
        this.device = device;
        oracle = assignment.volume.oracle;
    }

    /// Starts a few requests, each of which may be followed by more.
    void work() {
        for (int count = world.random.nextInt(1, 4); count > 0; count--) {
            submitAny();
        }
    }

    void stop() {
        stopped = true;
    }

    boolean isIdle() {
        return inFlight == 0;
    }

    /// Flushes, and reads every block.
    void verify() {
        submit(Operation.FLUSH, 0, 0);
        submit(Operation.READ, assignment.firstBlock, assignment.blocks);
    }

    private void submitAny() {
        int count = world.chance(0.9) ? world.random.nextInt(1, 4) : world.random.nextInt(1, assignment.blocks + 1);
        int first = assignment.firstBlock + world.random.nextInt(assignment.blocks - count + 1);
        Operation operation = world.pick(MIX);
        if (mayUse(first, count)) {
            submit(operation, first, operation == Operation.FLUSH ? 0 : count);
        }
    }

    private boolean mayUse(int first, int count) {
        return !stopped && inFlight < 8 && busy.get(first, first + count).isEmpty();
    }

    private void submit(Operation operation, int first, int count) {
        boolean fua = operation == Operation.WRITE && world.chance(0.1);
        long value = operation == Operation.WRITE
                ? assignment.volume.nextValue()
                : operation == Operation.DISCARD ? GARBAGE : 0;
        var data = ByteBuffer.allocate(count * BLOCK_BYTES);
        for (int i = 0; i < count && operation != Operation.READ; i++) {
            data.putLong(i * BLOCK_BYTES, value);
            if (assignment.isHeard()) {
                if (operation == Operation.PUNCH_HOLE) {
                    // Until it has succeeded.
                    oracle.submitted(first + i, GARBAGE);
                }
                oracle.submitted(first + i, value);
            }
        }
        Consumer<ByteBuffer> success = switch (operation) {
            case FLUSH -> {
                int[] mark = oracle.mark();
                yield _ -> forBlocks(assignment.firstBlock, assignment.blocks, at -> oracle.flushed(at, mark[at]));
            }
            case READ ->
                read -> forBlocks(first, count, at -> oracle.read(at, read.getLong((at - first) * BLOCK_BYTES)));
            default -> _ -> forBlocks(first, count, at -> oracle.acknowledged(at, fua));
        };
        long submittedAt = world.now();
        busy.set(first, first + count);
        inFlight++;
        world.trace("%s: %s %d+%d = %d%s", assignment, operation, first, count, value, fua ? " FUA" : "");
        device.submit(new Kernel.Request(
                operation, (long) first * BLOCK_BYTES, count * BLOCK_BYTES, fua, data.array(), (result, bytes) -> {
                    world.trace("%s: %s %d+%d: %s", assignment, operation, first, count, result);
                    busy.clear(first, first + count);
                    inFlight--;
                    answered(operation, result, () -> success.accept(ByteBuffer.wrap(bytes)));
                    // A write that was held is the one whose first attempt may still land.
                    if (world.now() - submittedAt > World.SECONDS && count > 0 && mayUse(first, count)) {
                        submit(Operation.WRITE, first, count);
                    }
                }));
    }

    private void answered(Operation operation, Result result, Runnable success) {
        boolean declined = operation == Operation.PUNCH_HOLE && result == Result.UNSUPPORTED;
        if (result != Result.OK && !declined && !assignment.mayFail()) {
            world.fail("%s: %s failed for no reason", assignment, operation);
        } else if (result == Result.OK && assignment.isHeard()) {
            success.run();
        }
        if (world.chance(0.6)) {
            submitAny();
        }
    }

    private static void forBlocks(int first, int count, IntConsumer action) {
        for (int block = first; block < first + count; block++) {
            action.accept(block);
        }
    }
}
