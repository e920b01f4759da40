package io.weft.fabric.target;

import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.SUBSYSTEM;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Completion;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Property;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.Status;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.Socket;
import java.time.Duration;
import java.util.Arrays;

/// One association on plain sockets, which sends what it is told to, and never retries or resets by itself.
final class BareHost implements AutoCloseable {
    static final int BLOCK = 4096;

    final Queue admin;
    final Queue io;
    final ControllerInstance instance;

    BareHost(Endpoint target, ConnectOptions options) throws IOException {
        HostIdentity host = options.host();
        admin = new Queue(
                target, new Connect(host, SUBSYSTEM, Connect.ANY_CONTROLLER, 0, 32, Duration.ofHours(1), true));
        admin.send(Property.CONFIGURATION.set(Property.ENABLE)).succeeds();
        instance = ControllerInstance.of(identity());
        io = new Queue(target, new Connect(host, SUBSYSTEM, instance.controllerId(), 1, 256, Duration.ZERO, true));
    }

    static byte[] block(char letter) {
        byte[] block = new byte[BLOCK];
        Arrays.fill(block, (byte) letter);
        return block;
    }

    IdentifyController identity() throws IOException {
        return new IdentifyController(
                admin.ask(Identify.of(Identify.CONTROLLER, 0).command(), Identify.DATA_BYTES)
                        .succeeds());
    }

    Queue write(int nsid, long block, char letter) throws IOException {
        return io.send(
                BlockCommand.setBlocks(Command.of(Opcode.Io.WRITE).namespaceId(nsid), block, 1, 0), block(letter));
    }

    Queue read(int nsid, long block) throws IOException {
        return io.ask(BlockCommand.setBlocks(Command.of(Opcode.Io.READ).namespaceId(nsid), block, 1, 0), BLOCK);
    }

    Queue flush(int nsid) throws IOException {
        return io.send(Command.of(Opcode.Io.FLUSH).namespaceId(nsid));
    }

    Queue reserve(int nsid, ReservationCommand command) throws IOException {
        return io.send(command.command().namespaceId(nsid), command.data());
    }

    /// Shows that the target has read all I/O commands so far, and has answered none of those still open.
    void assertAllWaiting() throws IOException {
        assertThat(read(0x7fff_0000, 0).status()).isEqualTo(Status.INVALID_NAMESPACE);
    }

    @Override
    public void close() throws IOException {
        admin.socket.close();
        io.socket.close();
    }

    static final class Queue {
        private static final int CAPSULE = 0x04;
        private static final int RESPONSE = 0x05;
        private static final int COMMON_HEADER_BYTES = 8;
        private static final int HEADER_BYTES = COMMON_HEADER_BYTES + Command.BYTES;

        final Socket socket;
        private byte[] data = new byte[0];

        private Queue(Endpoint target, Connect connect) throws IOException {
            socket = new Socket(target.host(), target.port());
            socket.setSoTimeout((int) PATIENCE.toMillis() / 2);
            socket.setTcpNoDelay(true);
            socket.getOutputStream()
                    .write(Fields.allocate(128).u8(2, 128).u32(4, 128).array());
            pdu();
            send(connect.command(), connect.data()).succeeds();
        }

        Queue send(Command command) throws IOException {
            return ask(command, 0);
        }

        Queue ask(Command command, int length) throws IOException {
            return capsule(command.sgl(0x5a, 0, length), new byte[0]);
        }

        Queue send(Command command, byte[] payload) throws IOException {
            return capsule(command.sgl(0x01, 0, payload.length), payload);
        }

        private Queue capsule(Command command, byte[] payload) throws IOException {
            socket.getOutputStream()
                    .write(Fields.allocate(HEADER_BYTES + payload.length)
                            .u8(0, CAPSULE)
                            .u8(2, HEADER_BYTES)
                            .u8(3, payload.length == 0 ? 0 : HEADER_BYTES)
                            .u32(4, HEADER_BYTES + payload.length)
                            .bytes(COMMON_HEADER_BYTES, command.bytes())
                            .bytes(HEADER_BYTES, payload)
                            .array());
            return this;
        }

        /// Of the next command to complete.
        Status status() throws IOException {
            byte[] pdu = pdu();
            for (; pdu[0] != RESPONSE; pdu = pdu()) {
                data = Arrays.copyOfRange(pdu, pdu[3], pdu.length);
            }
            var completion = new Completion();
            System.arraycopy(pdu, COMMON_HEADER_BYTES, completion.bytes(), 0, Completion.BYTES);
            return completion.status();
        }

        /// Returns the data of the next command to complete.
        byte[] succeeds() throws IOException {
            assertThat(status()).isEqualTo(Status.SUCCESS);
            return data;
        }

        void awaitClose() throws IOException {
            assertThat(socket.getInputStream().read()).isEqualTo(-1);
        }

        private byte[] pdu() throws IOException {
            var in = new DataInputStream(socket.getInputStream());
            byte[] header = new byte[COMMON_HEADER_BYTES];
            in.readFully(header);
            byte[] pdu = Arrays.copyOf(
                    header, (int) Fields.wrap(header, 0, "a header").u32(4));
            in.readFully(pdu, COMMON_HEADER_BYTES, pdu.length - COMMON_HEADER_BYTES);
            return pdu;
        }
    }
}
