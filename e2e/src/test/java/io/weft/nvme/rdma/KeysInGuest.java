package io.weft.nvme.rdma;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.EventLoop;
import io.weft.e2e.rdma.Patience;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Transport;
import io.weft.nvme.rdma.verbs.ConnectionId;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.transport.HostLink;
import io.weft.nvme.transport.Submission;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Completion;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Arrays;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.FutureTask;
import java.util.concurrent.LinkedBlockingQueue;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;

/// What a faulty controller can do with our host's keys, as the device judges it. A misuse ends its connection, so each
/// has one of its own.
public final class KeysInGuest {
    /// The ways in which a key ends.
    public enum Ending {
        REMOTE_INVALIDATION,
        LOCAL_INVALIDATION,
        DEREGISTRATION
    }

    private static final int LENGTH = 1000;
    private static final EventLoop LOOP = EventLoops.start("keys", 1).next();

    private KeysInGuest() {}

    static void aKeyReachesOnlyItsOwnCommand(String address, String way) throws Exception {
        Ending ending = Ending.valueOf(way);
        try (var pair = new Pair(address, ending)) {
            byte[] first = filled(0);
            Command ended = pair.submit(0, Opcode.Io.READ, first);
            pair.controller.write(ended.sglAddress(), ended.sglKey(), filled(1));
            pair.complete(ended);
            assertThat(first).isEqualTo(filled(1));

            Command successor = pair.submit(1, Opcode.Io.READ, filled(0));
            assertThat(successor.sglAddress()).isEqualTo(ended.sglAddress());
            pair.isDenied(() -> pair.controller.write(ended.sglAddress(), ended.sglKey(), filled(2)));
        }
        try (var pair = new Pair(address, ending)) {
            Command ended = pair.submit(0, Opcode.Io.WRITE, filled(3));
            assertThat(pair.controller.read(ended.sglAddress(), ended.sglKey(), LENGTH))
                    .isEqualTo(filled(3));
            pair.complete(ended);

            pair.submit(0, Opcode.Io.WRITE, filled(4));
            pair.isDenied(() -> pair.controller.read(ended.sglAddress(), ended.sglKey(), LENGTH));
        }
        try (var pair = new Pair(address, ending)) {
            Command read = pair.submit(0, Opcode.Io.READ, filled(0));
            // Soft-RoCE holds a registration to the byte, but a window only to the region that it lies in.
            long outside = read.sglAddress() + (ending == Ending.DEREGISTRATION ? 1 : BufferPool.MAX_BUFFER_BYTES);
            pair.isDenied(() -> pair.controller.write(outside, read.sglKey(), filled(5)));
        }
        try (var pair = new Pair(address, ending)) {
            Command read = pair.submit(0, Opcode.Io.READ, filled(0));
            pair.isDenied(() -> pair.controller.read(read.sglAddress(), read.sglKey(), LENGTH));
        }
        try (var pair = new Pair(address, ending)) {
            Command write = pair.submit(0, Opcode.Io.WRITE, filled(0));
            pair.isDenied(() -> pair.controller.write(write.sglAddress(), write.sglKey(), filled(6)));
        }
    }

    static void aWrongResponseEndsTheLink(String address) throws Exception {
        try (var pair = new Pair(address, Ending.REMOTE_INVALIDATION)) {
            Command one = pair.submit(0, Opcode.Io.READ, filled(0));
            Command other = pair.submit(1, Opcode.Io.READ, filled(0));
            pair.endsWith("not its own", () -> pair.controller.sendAndInvalidate(response(one), other.sglKey()));
        }
        try (var pair = new Pair(address, Ending.LOCAL_INVALIDATION)) {
            Command answered = pair.submit(0, Opcode.Io.READ, filled(0));
            pair.complete(answered);
            pair.endsWith("not outstanding", () -> pair.controller.send(response(answered)));
        }
        try (var pair = new Pair(address, Ending.LOCAL_INVALIDATION)) {
            byte[] memory = filled(0);
            Command read = pair.submit(0, Opcode.Io.READ, memory);
            pair.controller.write(read.sglAddress(), read.sglKey(), filled(1));
            pair.endsWith("of 15 bytes", () -> pair.controller.send(Arrays.copyOf(response(read), 15)));
            assertThat(memory).isEqualTo(filled(0));
        }
    }

    private static byte[] response(Command command) {
        return new Completion().set(1, 0, command.id(), Status.SUCCESS, 0).bytes();
    }

    private static byte[] filled(int value) {
        byte[] data = new byte[LENGTH];
        Arrays.fill(data, (byte) value);
        return data;
    }

    private record Transfer(Command command, ByteBuf data, int dataIndex, int dataLength, boolean mayBeShort)
            implements Submission {}

    private interface Step {
        void run() throws Exception;
    }

    /// Our host's link, and the controller at its other end.
    private static final class Pair implements AutoCloseable, HostLink.Listener {
        final ScriptedPeer controller;

        private final Ending ending;
        private final HostLink link;
        private final BlockingQueue<String> heard = new LinkedBlockingQueue<>();

        Pair(String address, Ending ending) throws Exception {
            this.ending = ending;
            try (ConnectionId listener = ConnectionId.open()) {
                listener.listen(new InetSocketAddress(address, 0));
                var dialer = new RdmaDialer(
                        Endpoint.of(Transport.RDMA, listener.local()), Patience.LIMIT, ending != Ending.DEREGISTRATION);
                var dialling = new FutureTask<>(() -> dialer.dial(LOOP, 1, 1, 4));
                Thread.startVirtualThread(dialling);
                controller = ScriptedPeer.accept(listener);
                link = dialling.get();
            }
            LOOP.execute(() -> link.start(3, this));
        }

        /// Returns the command as the controller got it.
        Command submit(int id, int opcode, byte[] memory) throws Exception {
            var transfer = new Transfer(Command.of(opcode).id(id), Unpooled.wrappedBuffer(memory), 0, LENGTH, false);
            LOOP.execute(() -> link.send(transfer));
            var command = new Command();
            System.arraycopy(controller.receive(), 0, command.bytes(), 0, Command.BYTES);
            assertThat(command.sglType()).isEqualTo(ending == Ending.DEREGISTRATION ? 0x40 : 0x4f);
            assertThat(command.keyedSglLength()).isEqualTo(LENGTH);
            return command;
        }

        void complete(Command command) throws Exception {
            if (ending == Ending.REMOTE_INVALIDATION) {
                controller.sendAndInvalidate(response(command), command.sglKey());
            } else {
                controller.send(response(command));
            }
            assertThat(next()).isEqualTo("completed " + command.id());
        }

        void isDenied(ThrowingCallable misuse) throws InterruptedException {
            assertThatIOException().isThrownBy(misuse).withMessageContaining("remote access error");
            assertThat(next()).startsWith("lost");
        }

        void endsWith(String reason, Step fault) throws Exception {
            fault.run();
            assertThat(next()).startsWith("lost").contains(reason);
        }

        private String next() throws InterruptedException {
            return heard.poll(Patience.LIMIT.toSeconds(), SECONDS);
        }

        @Override
        public void completed(int commandId, Status status, long result) {
            heard.add("completed " + commandId);
        }

        @Override
        public void wornOut() {
            heard.add("worn out");
        }

        @Override
        public void lost(IOException cause) {
            heard.add("lost: " + cause.getMessage());
        }

        @Override
        public void close() {
            LOOP.execute(link::close);
            controller.close();
        }
    }
}
