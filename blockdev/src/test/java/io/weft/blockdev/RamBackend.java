package io.weft.blockdev;

import io.netty.channel.EventLoop;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.BlockRequest.Result;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/// A backend in memory that can hold requests back, or fail them.
public final class RamBackend implements BlockBackend {
    public final byte[] bytes;

    private final Map<Operation, AtomicInteger> counts = new ConcurrentHashMap<>();
    private final Map<Operation, Result> failures = new ConcurrentHashMap<>();
    private final List<Runnable> held = new ArrayList<>();
    private final AtomicLong smallestUnit = new AtomicLong(4096);
    private Operation holding;

    public RamBackend(int size) {
        this(new byte[size]);
    }

    public RamBackend(byte[] bytes) {
        this.bytes = bytes;
    }

    @Override
    public Queue openQueue(EventLoop loop) {
        return request -> {
            smallestUnit.accumulateAndGet(Long.lowestOneBit(request.offset() | request.length() | 4096), Math::min);
            counts.computeIfAbsent(request.operation(), _ -> new AtomicInteger())
                    .incrementAndGet();
            synchronized (this) {
                if (request.operation() == holding) {
                    held.add(() -> loop.execute(() -> execute(request)));
                    return;
                }
            }
            execute(request);
        };
    }

    private void execute(BlockRequest request) {
        Result result = failures.getOrDefault(request.operation(), Result.OK);
        int offset = (int) request.offset();
        int length = (int) request.length();
        if (result == Result.OK) {
            switch (request.operation()) {
                case READ -> request.data().setBytes(0, bytes, offset, length);
                case WRITE -> request.data().getBytes(0, bytes, offset, length);
                case WRITE_ZEROES, PUNCH_HOLE, DISCARD -> Arrays.fill(bytes, offset, offset + length, (byte) 0);
                case FLUSH -> {}
            }
        }
        request.complete(result);
    }

    public int count(Operation operation) {
        return counts.getOrDefault(operation, new AtomicInteger()).get();
    }

    /// The largest block size that every request so far has kept to.
    public long alignment() {
        return smallestUnit.get();
    }

    public void fail(Operation operation, Result result) {
        failures.put(operation, result);
    }

    public synchronized void hold(Operation operation) {
        holding = operation;
    }

    public synchronized int heldCount() {
        return held.size();
    }

    public synchronized void resume() {
        holding = null;
        held.forEach(Runnable::run);
        held.clear();
    }
}
