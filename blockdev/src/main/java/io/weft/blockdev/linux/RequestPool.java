package io.weft.blockdev.linux;

import io.netty.channel.EventLoop;
import io.weft.blockdev.BlockRequest;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/// The requests of one queue, each with a buffer, for that queue's event loop. A buffer takes RAM from its first use
/// until it has lain unused for a second, and the busy queues of a process share one budget evenly. So memory follows
/// neither the number of devices nor what they once did.
public final class RequestPool<R extends RequestPool.Request> {
    /// What a queue may always have.
    private static final int RESERVED = 2;

    /// What the busy queues have between them: about 128 MiB.
    private static final int BUDGET = 1024;

    private static final long TRIM_SECONDS = 1;
    private static final AtomicInteger busyQueues = new AtomicInteger();

    /// A request and the memory behind it.
    public abstract static class Request extends BlockRequest {
        protected final MemorySegment memory;

        /// @param dataOffset where in `memory` the data begins
        protected Request(MemorySegment memory, long dataOffset) {
            super(Pages.asBuffer(memory.asSlice(dataOffset)));
            this.memory = memory;
        }
    }

    private final EventLoop loop;
    private final int capacity;
    private final int bytesEach;
    private final Function<MemorySegment, R> maker;
    private final Pages pages;

    /// A stack, so that a quiet device keeps using the same few buffers.
    private final List<R> resident = new ArrayList<>();

    private final List<R> evicted = new ArrayList<>();
    private int inUse;
    private int limit;
    private int unusedSinceTrim;
    private boolean busy;

    public RequestPool(EventLoop loop, int capacity, int bytesEach, Function<MemorySegment, R> maker)
            throws IOException {
        this(loop, capacity, bytesEach, maker, new Pages((long) capacity * bytesEach));
    }

    /// Puts the buffers in `memory`, one after the other.
    public RequestPool(EventLoop loop, MemorySegment memory, int bytesEach, Function<MemorySegment, R> maker) {
        this(loop, (int) (memory.byteSize() / bytesEach), bytesEach, maker, new Pages(memory));
    }

    private RequestPool(EventLoop loop, int capacity, int bytesEach, Function<MemorySegment, R> maker, Pages pages) {
        this.loop = loop;
        this.capacity = capacity;
        this.bytesEach = bytesEach;
        this.maker = maker;
        this.pages = pages;
        limit = capacity;
    }

    /// Takes the requests that are `wanted` for what their memory already holds, even beyond the queue's share, and
    /// clears the others. Call it before anything else.
    public List<R> takeOver(Predicate<R> wanted) {
        var taken = new ArrayList<R>();
        for (int index = 0; index < capacity; index++) {
            R request = make(index);
            if (wanted.test(request)) {
                pin(request);
                inUse++;
                taken.add(request);
            } else {
                Pages.unpin(request.memory);
                evicted.add(request);
            }
        }
        return taken;
    }

    /// Null if the queue has all that it may, in which case some are in use.
    public @Nullable R take() {
        if (inUse >= limit) {
            return null;
        }
        R request = resident.isEmpty() ? grow() : resident.removeLast();
        unusedSinceTrim = Math.min(unusedSinceTrim, resident.size());
        inUse++;
        return request;
    }

    public void give(R request) {
        inUse--;
        resident.add(request);
    }

    public boolean isIdle() {
        return inUse == 0;
    }

    private R grow() {
        R request = evicted.isEmpty() ? make(inUse) : evicted.removeLast();
        pin(request);
        return request;
    }

    private R make(int index) {
        return maker.apply(pages.slice((long) index * bytesEach, bytesEach));
    }

    private void pin(R request) {
        Pages.pin(request.memory);
        if (inUse >= RESERVED && !busy) {
            busy = true;
            busyQueues.incrementAndGet();
            scheduleTrim();
        }
        limit = share();
    }

    private int share() {
        return Math.clamp(BUDGET / Math.max(1, busyQueues.get()), RESERVED + 1, capacity);
    }

    private void scheduleTrim() {
        unusedSinceTrim = resident.size();
        loop.schedule(this::trim, TRIM_SECONDS, TimeUnit.SECONDS);
    }

    private void trim() {
        evict(Math.min(unusedSinceTrim, resident.size() + inUse - RESERVED));
        limit = share();
        if (busy && resident.size() + inUse > RESERVED) {
            scheduleTrim();
        } else {
            leaveBudget();
        }
    }

    private void evict(int count) {
        List<R> coldest = resident.subList(0, Math.max(0, count));
        coldest.forEach(request -> Pages.unpin(request.memory));
        evicted.addAll(coldest);
        coldest.clear();
    }

    private void leaveBudget() {
        if (busy) {
            busy = false;
            busyQueues.decrementAndGet();
        }
    }

    /// Gives back the RAM of all that is not in use, without waiting for the collector.
    public void release() {
        evict(resident.size());
        unusedSinceTrim = 0;
        leaveBudget();
    }
}
