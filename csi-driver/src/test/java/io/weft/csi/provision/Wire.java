package io.weft.csi.provision;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.weft.csi.state.Closer;
import io.weft.nvme.Endpoint;
import io.weft.nvme.wire.NamespaceManagement;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Set;
import java.util.function.BooleanSupplier;

/// The plain NVMe/TCP connections between a controller and its target. It can hide that the target is Weft's, and cut
/// them before a command that would change the target. It drops every Asynchronous Event Request, so no notice ever
/// arrives.
final class Wire implements AutoCloseable {
    private static final int COMMON_HEADER_BYTES = 8;
    private static final int LENGTH_OFFSET = 4;
    private static final int COMMAND_CAPSULE = 4;
    private static final int NO_COMMAND = -1;
    private static final int EVENT_REQUEST = 0x0C;

    /// Get Log Page or Read, Identify, Set and Get Features, Asynchronous Event Request, Reservation Report, Keep Alive
    /// and Fabrics.
    private static final Set<Integer> HARMLESS_OPCODES = Set.of(0x02, 0x06, 0x09, 0x0A, 0x0C, 0x0E, 0x18, 0x7F);

    private final ServerSocket listener = new ServerSocket(0, 100, InetAddress.getLoopbackAddress());
    private final Closer sockets = new Closer();
    private final Endpoint target;
    private final boolean disguised;
    private volatile BooleanSupplier mayChange = () -> true;

    Wire(Endpoint target, boolean disguised) throws IOException {
        this.target = target;
        this.disguised = disguised;
        Thread.startVirtualThread(this::accept);
    }

    int port() {
        return listener.getLocalPort();
    }

    /// Asks `guard` before each command that changes something, and cuts every connection if it says no.
    void guardChanges(BooleanSupplier guard) {
        mayChange = guard;
    }

    /// Ends the connections there are, as a target does with a host that has been silent, and takes new ones.
    void dropConnections() {
        sockets.close();
    }

    private void accept() {
        try {
            while (true) {
                Socket host = sockets.add(listener.accept());
                Socket controller = sockets.add(new Socket(target.host(), target.port()));
                Thread.startVirtualThread(() -> carry(host, controller));
                Thread.startVirtualThread(() -> carry(controller, host));
            }
        } catch (IOException closed) {
            sockets.close();
        }
    }

    private void carry(Socket from, Socket to) {
        try (from;
                to) {
            to.setTcpNoDelay(true);
            var in = new DataInputStream(from.getInputStream());
            for (byte[] pdu = read(in); !isChange(pdu) || mayChange.getAsBoolean(); pdu = read(in)) {
                if (opcodeOf(pdu) != EVENT_REQUEST) {
                    to.getOutputStream().write(disguised ? disguise(pdu) : pdu);
                }
            }
            close();
        } catch (IOException ended) {
            // Closing both sockets passes it on.
        }
    }

    private static byte[] read(DataInputStream in) throws IOException {
        byte[] header = new byte[COMMON_HEADER_BYTES];
        in.readFully(header);
        int length = ByteBuffer.wrap(header).order(ByteOrder.LITTLE_ENDIAN).getInt(LENGTH_OFFSET);
        byte[] pdu = Arrays.copyOf(header, length);
        in.readFully(pdu, header.length, length - header.length);
        return pdu;
    }

    private static boolean isChange(byte[] pdu) {
        return opcodeOf(pdu) != NO_COMMAND && !HARMLESS_OPCODES.contains(opcodeOf(pdu));
    }

    private static int opcodeOf(byte[] pdu) {
        return pdu[0] == COMMAND_CAPSULE ? Byte.toUnsignedInt(pdu[COMMON_HEADER_BYTES]) : NO_COMMAND;
    }

    private static byte[] disguise(byte[] pdu) {
        String model = NamespaceManagement.WEFT_MODEL;
        return new String(pdu, ISO_8859_1)
                .replace(model, "x".repeat(model.length()))
                .getBytes(ISO_8859_1);
    }

    @Override
    public void close() throws IOException {
        listener.close();
        sockets.close();
    }
}
