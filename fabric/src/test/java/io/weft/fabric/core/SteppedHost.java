package io.weft.fabric.core;

import io.weft.nvme.Endpoint;
import io.weft.nvme.auth.Initiator;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.Socket;

/// A plain NVMe/TCP connection that sends the commands it is given and no others, for hosts that skip a step.
final class SteppedHost implements Initiator.Queue, AutoCloseable {
    private static final int CAPSULE_COMMAND = 4;
    private static final int CAPSULE_RESPONSE = 5;
    private static final int HEADER_BYTES = 8 + Command.BYTES;

    private final Socket socket;
    private final DataInputStream in;

    SteppedHost(Endpoint endpoint) throws IOException {
        socket = new Socket(endpoint.host(), endpoint.port());
        socket.setSoTimeout(60_000);
        in = new DataInputStream(socket.getInputStream());
        socket.getOutputStream()
                .write(Fields.allocate(128).u8(2, 128).u32(4, 128).array());
        readPdu();
    }

    @Override
    public Reply call(Command command, byte[] data) throws IOException {
        boolean sends = command.direction() == Command.Direction.TO_CONTROLLER;
        byte[] payload = sends ? data : new byte[0];
        command.sgl(sends ? 0x01 : 0x5a, 0, data.length);
        socket.getOutputStream()
                .write(Fields.allocate(HEADER_BYTES + payload.length)
                        .u8(0, CAPSULE_COMMAND)
                        .u8(2, HEADER_BYTES)
                        .u8(3, sends ? HEADER_BYTES : 0)
                        .u32(4, HEADER_BYTES + payload.length)
                        .bytes(8, command.bytes())
                        .bytes(HEADER_BYTES, payload)
                        .array());
        byte[] returned = {};
        Fields pdu = readPdu();
        if (pdu.u8(0) != CAPSULE_RESPONSE) {
            returned = pdu.bytes(pdu.u8(3), data.length);
            pdu = readPdu();
        }
        int status = pdu.u16(22) >> 1 & 0x7ff;
        if (status != 0) {
            throw new StatusException(new Status(status, true), command.toString());
        }
        return new Reply(pdu.u64(8), returned);
    }

    /// Waits for the controller to send something or hang up.
    boolean isDropped() throws IOException {
        return in.read() < 0;
    }

    private Fields readPdu() throws IOException {
        Fields header = Fields.allocate(8);
        in.readFully(header.array());
        Fields pdu = Fields.allocate((int) header.u32(4)).bytes(0, header.array());
        in.readFully(pdu.array(), 8, pdu.array().length - 8);
        return pdu;
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }
}
