package io.weft.nvme.host;

import io.netty.buffer.ByteBuf;
import io.netty.channel.EventLoop;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;

/// The lane of a loop for which the controller granted no queue. Each command hops to another loop's queue, and back.
final class BorrowedQueue implements Lane {
    private final EventLoop loop;
    private final QueuePair queue;
    private int load;

    BorrowedQueue(EventLoop loop, QueuePair queue) {
        this.loop = loop;
        this.queue = queue;
    }

    @Override
    public void submit(Operation operation) {
        load++;
        queue.eventLoop().execute(() -> queue.submit(new Hop(operation)));
    }

    @Override
    public int load() {
        return load;
    }

    @Override
    public boolean isWorking() {
        return queue.isOpen();
    }

    /// By way of this loop, so that it comes behind every hop.
    @Override
    public CompletableFuture<Void> drain() {
        return CompletableFuture.supplyAsync(queue::drain, loop).thenCompose(drained -> drained);
    }

    private final class Hop implements Operation {
        private final Operation operation;

        Hop(Operation operation) {
            this.operation = operation;
        }

        @Override
        public void completed(Status status, long result) {
            back(() -> operation.completed(status, result));
        }

        @Override
        public void lost(IOException cause, boolean sent) {
            back(() -> operation.lost(cause, sent));
        }

        private void back(Runnable outcome) {
            loop.execute(() -> {
                load--;
                outcome.run();
            });
        }

        @Override
        public Command command() {
            return operation.command();
        }

        @Override
        public ByteBuf data() {
            return operation.data();
        }

        @Override
        public int dataIndex() {
            return operation.dataIndex();
        }

        @Override
        public int dataLength() {
            return operation.dataLength();
        }

        @Override
        public boolean mayBeShort() {
            return operation.mayBeShort();
        }
    }
}
