package io.weft.fabric.core;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Completion;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.Property;
import io.weft.nvme.wire.Status;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketException;
import java.time.Duration;
import java.util.Arrays;

/// A host on a plain socket, which reads and writes only when it is told to.
final class RawPeer implements AutoCloseable {
    static final int RESPONSE = 0x05;
    static final int TERMINATION = 0x03;

    private static final int COMMON_HEADER_BYTES = 8;
    private static final int CAPSULE_HEADER_BYTES = COMMON_HEADER_BYTES + Command.BYTES;
    private static final int PATIENCE_MILLIS = 60_000;

    private final Socket socket = new Socket();

    /// @param from a loopback address
    RawPeer(Endpoint server, String from) throws IOException {
        socket.setReceiveBufferSize(4096);
        socket.setSoTimeout(PATIENCE_MILLIS);
        socket.setTcpNoDelay(true);
        socket.bind(new InetSocketAddress(from, 0));
        socket.connect(new InetSocketAddress(server.host(), server.port()));
    }

    /// Exchanges ICReq and ICResp, which shows that the server has taken the connection.
    RawPeer initialize() throws IOException {
        write(Fields.allocate(128).u8(2, 128).u32(4, 128).array());
        read();
        return this;
    }

    Status connect(Nqn host) throws IOException {
        var connect = new Connect(
                HostIdentity.of(host), Nqn.DISCOVERY, Connect.ANY_CONTROLLER, 0, 32, Duration.ofDays(1), true);
        send(connect.command().sgl(0x01, 0, Connect.DATA_BYTES), connect.data());
        return completion().status();
    }

    RawPeer enable() throws IOException {
        assertThat(run(Property.CONFIGURATION.set(Property.ENABLE))).isEqualTo(Status.SUCCESS);
        return this;
    }

    Status run(Command command) throws IOException {
        announce(command, 0);
        return completion().status();
    }

    /// Sends a command whose data is to move outside its capsule.
    void announce(Command command, int dataBytes) throws IOException {
        send(command.sgl(0x5a, 0, dataBytes), new byte[0]);
    }

    private void send(Command command, byte[] data) throws IOException {
        write(Fields.allocate(CAPSULE_HEADER_BYTES + data.length)
                .u8(0, 0x04)
                .u8(2, CAPSULE_HEADER_BYTES)
                .u8(3, data.length == 0 ? 0 : CAPSULE_HEADER_BYTES)
                .u32(4, CAPSULE_HEADER_BYTES + data.length)
                .bytes(COMMON_HEADER_BYTES, command.bytes())
                .bytes(CAPSULE_HEADER_BYTES, data)
                .array());
    }

    void write(byte[] bytes) throws IOException {
        socket.getOutputStream().write(bytes);
    }

    Completion completion() throws IOException {
        byte[] pdu = read();
        assertThat((int) pdu[0]).isEqualTo(RESPONSE);
        var completion = new Completion();
        System.arraycopy(pdu, COMMON_HEADER_BYTES, completion.bytes(), 0, Completion.BYTES);
        return completion;
    }

    /// The next PDU.
    byte[] read() throws IOException {
        InputStream in = socket.getInputStream();
        byte[] header = in.readNBytes(COMMON_HEADER_BYTES);
        if (header.length < COMMON_HEADER_BYTES) {
            throw new EOFException();
        }
        byte[] pdu =
                Arrays.copyOf(header, (int) Fields.wrap(header, 0, "a header").u32(4));
        in.readNBytes(pdu, COMMON_HEADER_BYTES, pdu.length - COMMON_HEADER_BYTES);
        return pdu;
    }

    /// Reads until the server closes the connection, and fails if it does not.
    void awaitClose(Duration limit) throws IOException {
        socket.setSoTimeout((int) limit.toMillis());
        try {
            socket.getInputStream().readAllBytes();
        } catch (SocketException _) {
            // A reset is a close too. A timeout is not of this type.
        }
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }
}
