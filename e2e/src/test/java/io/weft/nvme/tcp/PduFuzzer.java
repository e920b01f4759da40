package io.weft.nvme.tcp;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.transport.HostLink;
import io.weft.nvme.transport.Submission;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Status;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/// Any byte stream, against each end of a queue pair and of a kickstart connection. A peer may end a connection, but
/// must never cause an unchecked exception or complete a command twice.
///
/// It is in this package to reach the links without sockets. The first byte of an input picks the end, the digests
/// and the size of the pieces that the rest arrives in.
public final class PduFuzzer {
    private static final int AT_HOST = 1;
    private static final int KICKSTART = 1 << 1;
    private static final int DIGESTS = 1 << 2;
    private static final int IN_PIECES = 1 << 3;
    private static final int PIECE_BYTES = 7;
    private static final int DATA_BYTES = 256;
    private static final Endpoint ADDRESS = Endpoint.tcp("192.0.2.1", 4420);

    private PduFuzzer() {}

    /// Both directions of real conversations between the two ends.
    public static List<byte[]> seeds() {
        var seeds = new ArrayList<byte[]>();
        for (int mode : new int[] {0, DIGESTS, KICKSTART, KICKSTART | DIGESTS}) {
            End host = new End(mode | AT_HOST);
            End controller = new End(mode);
            for (int turn = 0; turn < 5; turn++) {
                controller.receive(host.sent());
                host.receive(controller.sent());
            }
            seeds.add(host.finish());
            seeds.add(controller.finish());
        }
        return seeds;
    }

    public static void fuzzerTestOneInput(byte[] input) {
        if (input.length > 0) {
            var end = new End(input[0]);
            int piece = (input[0] & IN_PIECES) == 0 ? 128 : PIECE_BYTES;
            for (int at = 1; at < input.length; at += piece) {
                end.receive(Arrays.copyOfRange(input, at, Math.min(input.length, at + piece)));
            }
            end.finish();
        }
    }

    private record Transfer(Command command, ByteBuf data) implements Submission {
        Transfer(int opcode, int id) {
            this(Command.of(opcode).id(id), Unpooled.wrappedBuffer(new byte[DATA_BYTES]));
        }

        @Override
        public int dataIndex() {
            return 0;
        }

        @Override
        public int dataLength() {
            return DATA_BYTES;
        }

        @Override
        public boolean mayBeShort() {
            return false;
        }
    }

    private static final class End implements ControllerLink.Listener, HostLink.Listener {
        private final EmbeddedChannel channel = new EmbeddedChannel();
        private final ByteArrayOutputStream received = new ByteArrayOutputStream();
        private final boolean[] outstanding = new boolean[3];
        private final PduConnection connection;

        End(int mode) {
            received.write(mode);
            Digests digests = (mode & DIGESTS) == 0 ? Digests.NONE : Digests.BOTH;
            if ((mode & AT_HOST) == 0) {
                connection = controller();
            } else if ((mode & KICKSTART) == 0) {
                connection = host(digests);
            } else {
                var kickstart = new KickstartConnection(channel, digests);
                kickstart.ask(new Kickstart.Request(1, new byte[Kickstart.RECORD_BYTES]));
                connection = kickstart;
            }
            channel.pipeline().addLast(connection);
        }

        private TcpControllerLink controller() {
            Kickstart.Handler accepts =
                    (_, _) -> CompletableFuture.completedFuture(new Kickstart.Response(1, 0, Nqn.DISCOVERY));
            var link = new TcpControllerLink(channel, ADDRESS, ADDRESS, Integer.BYTES, accepts, _ -> this);
            link.configure(new ControllerLink.Queue(1, 8, true, DATA_BYTES, 4 * DATA_BYTES, 8 * DATA_BYTES));
            return link;
        }

        /// A host with a read, a write in its capsule and a write that waits for R2T.
        private TcpHostLink host(Digests digests) {
            var link = new TcpHostLink(channel, digests, Integer.BYTES);
            link.initialize(0)
                    .thenRun(() -> channel.eventLoop().execute(() -> {
                        link.start(outstanding.length, this);
                        Arrays.fill(outstanding, true);
                        link.limitInCapsuleData(DATA_BYTES);
                        link.send(new Transfer(Opcode.Io.READ, 0));
                        link.send(new Transfer(Opcode.Io.WRITE, 1));
                        link.limitInCapsuleData(0);
                        link.send(new Transfer(Opcode.Io.WRITE, 2));
                    }));
            return link;
        }

        void receive(byte[] bytes) {
            received.writeBytes(bytes);
            // Past the pipeline, which would turn an unchecked exception into an ordinary disconnect.
            connection.channelRead(channel.pipeline().firstContext(), Unpooled.wrappedBuffer(bytes));
            channel.runPendingTasks();
        }

        byte[] sent() {
            channel.runPendingTasks();
            var bytes = new ByteArrayOutputStream();
            for (ByteBuf next = channel.readOutbound(); next != null; next = channel.readOutbound()) {
                bytes.writeBytes(ByteBufUtil.getBytes(next));
                next.release();
            }
            return bytes.toByteArray();
        }

        /// Closes, and returns what arrived as an input that replays it.
        byte[] finish() {
            channel.finishAndReleaseAll();
            return received.toByteArray();
        }

        @Override
        public void received(Exchange exchange) {
            exchange.data().setZero(0, exchange.dataLength());
            exchange.complete(Status.SUCCESS);
        }

        @Override
        public void completed(int commandId, Status status, long result) {
            if (!outstanding[commandId]) {
                throw new AssertionError("command " + commandId + " completed twice");
            }
            outstanding[commandId] = false;
        }

        @Override
        public void closed(IOException cause) {}

        @Override
        public void quiesced() {}

        @Override
        public void wornOut() {}

        @Override
        public void lost(IOException cause) {}
    }
}
