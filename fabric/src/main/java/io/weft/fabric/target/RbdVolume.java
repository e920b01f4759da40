package io.weft.fabric.target;

import io.weft.fabric.ceph.internal.CephException;
import io.weft.fabric.ceph.internal.Client;
import io.weft.fabric.ceph.internal.RbdImage;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.fabric.state.internal.DiskWait;
import io.weft.fabric.target.Request.Kind;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A namespace's data in an [RbdImage], which is opened at its first use. No thread waits for an I/O.
final class RbdVolume implements Image {
    private static final Logger log = LoggerFactory.getLogger(RbdVolume.class);

    /// Ceph starts on every object of a range at once, and a range can be as large as the namespace.
    private static final long ZERO_STEP_BYTES = 256 << 20;

    private static final long COMPLAINT_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final Client client;
    private final String name;
    private final Overlaps<Transfer> overlaps = new Overlaps<>();
    private final Turns cloning = new Turns();
    private volatile @Nullable CompletableFuture<RbdImage> opening;
    private volatile long quietUntil = System.nanoTime();
    private boolean closed;

    RbdVolume(Client client, String name) {
        this.client = client;
        this.name = name;
    }

    @Override
    public void submit(Request request) {
        if (request.kind() == Kind.FLUSH || request.ranges() == 0) {
            if (request.start()) {
                request.finish(Status.SUCCESS);
            }
            return;
        }
        long start = Long.MAX_VALUE;
        long end = 0;
        for (int i = 0; i < request.ranges(); i++) {
            start = Math.min(start, request.offset(i));
            end = Math.max(end, request.offset(i) + request.length(i));
        }
        var transfer = new Transfer(request, start, end);
        if (overlaps.enter(transfer)) {
            transfer.run();
        }
    }

    @Override
    public CompletableFuture<?> flush() {
        return CompletableFuture.allOf();
    }

    void cloneTo(String copy, Moment moment) throws IOException {
        try (var _ = cloning.take(Lifetime.ENDLESS)) {
            RbdImage image = Futures.await(image());
            image.removeSnapshot();
            try {
                moment.cut(image::takeSnapshot);
                image.cloneSnapshotTo(copy);
            } finally {
                image.removeSnapshot();
            }
        }
    }

    void growTo(long bytes) throws IOException {
        Futures.await(image()).growTo(bytes);
    }

    /// Once no request is running.
    void close() throws IOException {
        CompletableFuture<RbdImage> last;
        synchronized (this) {
            closed = true;
            last = opening;
        }
        if (last != null && last.handle((_, failure) -> failure == null).join()) {
            last.join().close();
        }
    }

    private CompletableFuture<RbdImage> image() {
        CompletableFuture<RbdImage> last = opening;
        return last == null || last.isCompletedExceptionally() ? open() : last;
    }

    private synchronized CompletableFuture<RbdImage> open() {
        if (closed) {
            return CompletableFuture.failedFuture(new IOException("the image " + name + " is being deleted"));
        }
        if (opening == null || opening.isCompletedExceptionally()) {
            opening = DiskWait.submit(() -> RbdImage.open(client, name));
        }
        return opening;
    }

    private Status statusOf(Throwable failure, boolean changes) {
        if (failure instanceof CephException ceph && ceph.isShutOut()) {
            // The host sends it again, to the successor.
            return Status.ANA_INACCESSIBLE;
        }
        if (System.nanoTime() - quietUntil >= 0) {
            quietUntil = System.nanoTime() + COMPLAINT_NANOS;
            log.error("{}", Futures.reason(failure));
        }
        if (failure instanceof CephException ceph && ceph.isFull()) {
            return Status.CAPACITY_EXCEEDED;
        }
        return changes ? Status.WRITE_FAULT : Status.UNRECOVERED_READ_ERROR;
    }

    /// One request, from when it joins the line.
    private final class Transfer extends Overlaps.Span implements RbdImage.Completion {
        private final Request request;
        private int range;
        private long zeroed;

        Transfer(Request request, long start, long end) {
            super(start, end, request.kind() != Kind.READ);
            this.request = request;
        }

        void run() {
            image().whenComplete((image, failure) -> {
                if (!request.start()) {
                    leave();
                } else if (failure != null) {
                    end(statusOf(Objects.requireNonNullElse(failure.getCause(), failure), changes));
                } else {
                    step(image);
                }
            });
        }

        private void step(RbdImage image) {
            long offset = request.offset(range);
            long length = request.length(range);
            switch (request.kind()) {
                case READ -> image.read(offset, length, request.address(), this);
                case WRITE -> image.write(offset, length, request.address(), this);
                default -> image.zero(offset + zeroed, Math.min(length - zeroed, ZERO_STEP_BYTES), this);
            }
        }

        @Override
        public void completed(@Nullable CephException failure) {
            zeroed += ZERO_STEP_BYTES;
            if (zeroed >= request.length(range)) {
                range++;
                zeroed = 0;
            }
            if (failure != null) {
                end(statusOf(failure, changes));
            } else if (range == request.ranges()) {
                end(Status.SUCCESS);
            } else {
                step(image().join());
            }
        }

        private void end(Status status) {
            leave();
            request.finish(status);
        }

        /// On a thread of their own, since a long line of dropped requests would otherwise be as deep a stack.
        private void leave() {
            overlaps.leave(this).forEach(next -> Thread.startVirtualThread(next::run));
        }
    }
}
