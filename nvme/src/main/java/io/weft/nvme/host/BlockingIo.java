package io.weft.nvme.host;

import io.netty.buffer.Unpooled;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/// The verbs of [IoRequest] as blocking calls on arrays. After a timeout the request is still pending, so close the
/// namespace rather than go on.
public final class BlockingIo {
    private static final int SCRATCH_BYTES = 4 << 20;

    private final Platform platform;
    private final NamespaceQueue queue;
    private final Duration timeout;

    BlockingIo(Platform platform, NamespaceQueue queue, Duration timeout) {
        this.platform = platform;
        this.queue = queue;
        this.timeout = timeout;
    }

    public byte[] read(long offset, int length) throws IOException {
        byte[] data = new byte[length];
        run("a read", request -> request.read(offset, Unpooled.wrappedBuffer(data), 0, length));
        return data;
    }

    public void write(long offset, byte[] data) throws IOException {
        run("a write", request -> request.write(offset, Unpooled.wrappedBuffer(data), 0, data.length, false));
    }

    public void flush() throws IOException {
        run("a flush", IoRequest::flush);
    }

    public void writeZeroes(long offset, long length) throws IOException {
        run("writing zeroes", request -> request.writeZeroes(offset, length, true));
    }

    /// Makes a range read as zeros on any target, and leaves it as thin as the target allows.
    public void wipe(long offset, long length) throws IOException {
        var scratch = Unpooled.wrappedBuffer(new byte[SCRATCH_BYTES]);
        run("wiping", request -> request.zeroThinly(offset, length, scratch, IoRequest.Space.SPARE));
    }

    public void deallocate(long offset, long length) throws IOException {
        run("deallocating", request -> request.deallocate(offset, length));
    }

    private void run(String what, Consumer<IoRequest> verb) throws IOException {
        var done = new CompletableFuture<Status>();
        var request = new IoRequest() {
            @Override
            protected void completed(Status status) {
                done.complete(status);
            }
        };
        verb.accept(request);
        queue.eventLoop().execute(() -> queue.submit(request));
        if (!platform.await(done, timeout)) {
            throw new IOException(what + " did not complete within " + timeout.toMillis() + " ms");
        }
        Status status = done.join();
        if (!status.isSuccess()) {
            throw new StatusException(status, what + " failed");
        }
    }
}
