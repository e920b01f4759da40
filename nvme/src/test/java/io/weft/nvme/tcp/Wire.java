package io.weft.nvme.tcp;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.embedded.EmbeddedChannel;
import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/// The peer of a link under test, without a socket. Closing it fails the test if a buffer has leaked.
final class Wire implements AutoCloseable {
    private final UnpooledByteBufAllocator allocator = new UnpooledByteBufAllocator(true);
    final EmbeddedChannel channel = new EmbeddedChannel();

    Wire() {
        channel.config().setAllocator(allocator);
    }

    void send(Pdu... pdus) {
        send(Pdu.join(pdus));
    }

    void send(byte[] bytes) {
        if (channel.isOpen()) {
            channel.writeInbound(allocator.directBuffer(bytes.length).writeBytes(bytes));
        }
    }

    void sendSplitAt(int split, byte[] bytes) {
        send(Arrays.copyOf(bytes, split));
        send(Arrays.copyOfRange(bytes, split, bytes.length));
    }

    long heldBytes() {
        return allocator.metric().usedDirectMemory();
    }

    /// The PDUs that the link has sent since the last call.
    List<Pdu> received() {
        channel.runPendingTasks();
        var stream = new ByteArrayOutputStream();
        for (ByteBuf next = channel.readOutbound(); next != null; next = channel.readOutbound()) {
            stream.writeBytes(ByteBufUtil.getBytes(next));
            next.release();
        }
        byte[] bytes = stream.toByteArray();
        var pdus = new ArrayList<Pdu>();
        for (int at = 0; at < bytes.length; at += pdus.getLast().bytes().length) {
            pdus.add(new Pdu(Arrays.copyOfRange(bytes, at, at + new Pdu(bytes).u32(at + 4))));
        }
        return pdus;
    }

    Pdu receivedOne() {
        List<Pdu> pdus = received();
        assertThat(pdus).hasSize(1);
        return pdus.getFirst();
    }

    /// Checks that the last PDU sent is a termination request that quotes the start of `offender`.
    void assertTerminated(int type, int status, int information, Pdu offender) {
        Pdu request = received().getLast();
        assertThat(List.of(request.u8(0), request.u8(1), request.u8(2))).containsExactly(type, 0, 24);
        assertThat(request.u16(8)).as("fatal error status").isEqualTo(status);
        assertThat(request.u32(10)).as("fatal error information").isEqualTo(information);
        byte[] quoted = Arrays.copyOfRange(request.bytes(), 24, request.bytes().length);
        assertThat(quoted).hasSizeBetween(8, 128);
        assertThat(offender.bytes()).startsWith(quoted);
    }

    @Override
    public void close() {
        channel.finishAndReleaseAll();
        assertThat(heldBytes()).as("leaked bytes").isZero();
    }
}
