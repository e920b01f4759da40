package io.weft.doctor.internal;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.weft.nvme.Endpoint;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.NamespaceManagement;
import io.weft.nvme.wire.Opcode;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;

/// Stands in front of a port, notes the commands that pass, and can make the target seem to misbehave.
final class Tap implements AutoCloseable {
    private static final int COMMON_HEADER_BYTES = 8;

    record Pdu(byte[] array) {
        static final int COMMAND = 4;
        static final int RESPONSE = 5;
        static final int DATA_TO_HOST = 7;

        static final int OPCODE = 8;
        static final int STATUS = 22;
        static final int DWORD_10 = 48;

        ByteBuffer bytes() {
            return ByteBuffer.wrap(array).order(LITTLE_ENDIAN);
        }

        int type() {
            return bytes().get(0);
        }

        int dataOffset() {
            return Byte.toUnsignedInt(bytes().get(3));
        }

        boolean isCommand(int opcode) {
            return type() == COMMAND && bytes().get(OPCODE) == opcode;
        }

        private boolean connectsIoQueue() {
            return isCommand(Opcode.FABRICS)
                    && bytes().get(OPCODE + 4) == Opcode.Fabrics.CONNECT
                    && bytes().getShort(DWORD_10 + 2) != 0;
        }
    }

    /// Sees each PDU of the I/O queues, in both directions. It may change it, or throw to cut the connection.
    interface Meddler {
        void meddle(Pdu pdu) throws IOException;
    }

    final Set<Integer> adminOpcodes = ConcurrentHashMap.newKeySet();
    final Set<Integer> ioOpcodes = ConcurrentHashMap.newKeySet();
    final Set<Integer> featuresSet = ConcurrentHashMap.newKeySet();
    volatile Meddler meddler = _ -> {};
    volatile Endpoint target;

    /// If set, the target seems to be of this model, and to lack Namespace Management.
    volatile String model;

    private final ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
    private final Map<Integer, Integer> tapsByPort;

    /// @param tapsByPort shared by all taps, which put their own ports into the discovery log
    Tap(Endpoint target, Map<Integer, Integer> tapsByPort) throws IOException {
        this.target = target;
        this.tapsByPort = tapsByPort;
        tapsByPort.put(target.port(), listener.getLocalPort());
        Thread.startVirtualThread(this::accept);
    }

    Endpoint endpoint() {
        return Endpoint.tcp("127.0.0.1", listener.getLocalPort());
    }

    private void accept() {
        try {
            while (true) {
                Socket host = listener.accept();
                var controller = new Socket(target.host(), target.port());
                var io = new AtomicBoolean();
                Thread.startVirtualThread(() -> pump(host, controller, io));
                Thread.startVirtualThread(() -> pump(controller, host, io));
            }
        } catch (IOException closed) {
            // The test is over.
        }
    }

    private void pump(Socket from, Socket to, AtomicBoolean io) {
        try (from;
                to) {
            to.setTcpNoDelay(true);
            var in = new DataInputStream(from.getInputStream());
            while (true) {
                byte[] header = new byte[COMMON_HEADER_BYTES];
                in.readFully(header);
                byte[] bytes = Arrays.copyOf(
                        header, ByteBuffer.wrap(header).order(LITTLE_ENDIAN).getInt(4));
                in.readFully(bytes, header.length, bytes.length - header.length);
                pass(new Pdu(bytes), io);
                to.getOutputStream().write(bytes);
            }
        } catch (IOException ended) {
            // Both sides see their connection close.
        }
    }

    private void pass(Pdu pdu, AtomicBoolean io) throws IOException {
        if (pdu.connectsIoQueue()) {
            io.set(true);
        }
        if (pdu.type() == Pdu.COMMAND) {
            (io.get() ? ioOpcodes : adminOpcodes)
                    .add(Byte.toUnsignedInt(pdu.bytes().get(Pdu.OPCODE)));
        }
        if (io.get()) {
            meddler.meddle(pdu);
        } else if (pdu.isCommand(Opcode.Admin.SET_FEATURES)) {
            featuresSet.add(pdu.bytes().getInt(Pdu.DWORD_10));
        } else if (pdu.type() == Pdu.DATA_TO_HOST) {
            String text = new String(pdu.array, ISO_8859_1);
            for (var ports : tapsByPort.entrySet()) {
                text = text.replace("%-5d ".formatted(ports.getKey()), "%-5d ".formatted(ports.getValue()));
            }
            pdu.bytes().put(0, text.getBytes(ISO_8859_1));
            if (model != null && text.contains(NamespaceManagement.WEFT_MODEL)) {
                var identity = new IdentifyController(Arrays.copyOfRange(pdu.array, pdu.dataOffset(), text.length()));
                identity.names(identity.subsystem(), model, identity.serial(), "1")
                        .set(Field.OPTIONAL_ADMIN_COMMANDS, 0);
                pdu.bytes().put(pdu.dataOffset(), identity.bytes());
            }
        }
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }
}
