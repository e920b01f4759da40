package io.weft.csi.engine;

import io.netty.channel.EventLoop;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockRequest;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.BlockRequest.Result;
import io.weft.csi.engine.IoStatistics.Kind;
import io.weft.csi.engine.v1.IoCounters;
import io.weft.nvme.host.IoRequest;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceQueue;
import io.weft.nvme.wire.Status;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The whole of the engine's data path: a request of the kernel becomes one to a namespace, on the same event loop and
/// over the same memory.
final class NamespaceBackend implements BlockBackend {
    private static final Logger log = LoggerFactory.getLogger(NamespaceBackend.class);
    private static final long COMPLAINT_INTERVAL_NANOS = Duration.ofSeconds(10).toNanos();

    private final Namespace namespace;
    private final List<IoStatistics> statistics = new CopyOnWriteArrayList<>();
    private volatile long nextComplaint = System.nanoTime();

    NamespaceBackend(Namespace namespace) {
        this.namespace = namespace;
    }

    @Override
    public Queue openQueue(EventLoop loop) {
        NamespaceQueue queue = namespace.queue(loop);
        var counted = new IoStatistics();
        statistics.add(counted);
        return request -> {
            Relay relay = (Relay) request.attachment();
            if (relay == null) {
                relay = new Relay(request, counted);
                request.attach(relay);
            }
            queue.submit(relay.prepare());
        };
    }

    IoCounters counters(Kind kind) {
        return IoStatistics.sum(statistics, kind);
    }

    private final class Relay extends IoRequest {
        private final BlockRequest request;
        private final IoStatistics counted;
        private long startedAt;

        Relay(BlockRequest request, IoStatistics counted) {
            this.request = request;
            this.counted = counted;
        }

        IoRequest prepare() {
            startedAt = System.nanoTime();
            long offset = request.offset();
            long length = request.length();
            return switch (request.operation()) {
                case READ -> read(offset, request.data(), 0, (int) length);
                case WRITE -> write(offset, request.data(), 0, (int) length, request.forceUnitAccess());
                case FLUSH -> flush();
                case WRITE_ZEROES -> writeZeroes(offset, length, false);
                case PUNCH_HOLE -> punchHole(offset, length, request.data());
                case DISCARD -> deallocate(offset, length);
            };
        }

        @Override
        protected void completed(Status status) {
            Kind kind = Kind.of(request.operation());
            Result result = status.isSuccess() ? Result.OK : failure(kind, status);
            if (result != Result.UNSUPPORTED) {
                counted.count(kind, request.length(), result != Result.OK, System.nanoTime() - startedAt);
            }
            request.complete(result);
        }

        private Result failure(Kind kind, Status status) {
            if (kind == Kind.DISCARD && status.is(Status.INVALID_OPCODE)) {
                return Result.UNSUPPORTED;
            }
            complain(request.operation(), status);
            return status.is(Status.CAPACITY_EXCEEDED) ? Result.NO_SPACE : Result.IO_ERROR;
        }
    }

    private void complain(Operation operation, Status status) {
        long now = System.nanoTime();
        if (now - nextComplaint >= 0) {
            nextComplaint = now + COMPLAINT_INTERVAL_NANOS;
            log.warn(
                    "{} on namespace {} failed: {}", operation, namespace.info().id(), status);
        }
    }
}
