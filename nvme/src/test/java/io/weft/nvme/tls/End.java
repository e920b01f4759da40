package io.weft.nvme.tls;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.embedded.EmbeddedChannel;
import java.io.ByteArrayOutputStream;
import java.util.Arrays;
import java.util.function.Supplier;

/// One end of a connection in memory. Closing it fails the test if any of its buffers is still held.
final class End implements AutoCloseable {
    private final UnpooledByteBufAllocator allocator = new UnpooledByteBufAllocator(true);
    final EmbeddedChannel channel = new EmbeddedChannel();

    End() {
        channel.config().setAllocator(allocator);
    }

    ByteBuf buffer(byte[] bytes) {
        return allocator.directBuffer(bytes.length).writeBytes(bytes);
    }

    void write(byte[] data) {
        channel.write(buffer(data), channel.voidPromise());
    }

    /// Writes and flushes, and returns what went on the wire.
    byte[] send(byte[] data) {
        write(data);
        channel.flush();
        return sent();
    }

    byte[] sent() {
        return drain(channel::readOutbound);
    }

    /// Delivers bytes from the wire in pieces of at most `step` bytes.
    void receive(byte[] wire, int step) {
        for (int from = 0; from < wire.length && channel.isOpen(); from += step) {
            channel.writeInbound(buffer(Arrays.copyOfRange(wire, from, Math.min(wire.length, from + step))));
        }
    }

    void receive(byte[] wire) {
        receive(wire, wire.length);
    }

    /// What has reached the application.
    byte[] delivered() {
        return drain(channel::readInbound);
    }

    private static byte[] drain(Supplier<ByteBuf> queue) {
        var bytes = new ByteArrayOutputStream();
        for (ByteBuf next = queue.get(); next != null; next = queue.get()) {
            bytes.writeBytes(ByteBufUtil.getBytes(next));
            next.release();
        }
        return bytes.toByteArray();
    }

    @Override
    public void close() {
        channel.finishAndReleaseAll();
        assertThat(allocator.metric().usedDirectMemory() + allocator.metric().usedHeapMemory())
                .as("bytes leaked")
                .isZero();
    }
}
