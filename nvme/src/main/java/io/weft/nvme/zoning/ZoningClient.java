package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.Controller;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.ZoningLookup.Operation;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.Optional;

/// Gets, replaces and removes ZoneGroups on a CDC (TP 8010, 8.NEW.3.8). Its methods block.
///
/// A refusal is a [StatusException] that says what to do about it. [ZoningStatus#LOCKED] passes within 30 seconds.
public final class ZoningClient {
    private static final int READ_ATTEMPTS = 8;

    /// A CDC fills the whole buffer however short the group is, so reads start small and double.
    private static final int FIRST_READ_BYTES = 16 << 10;

    private final Controller cdc;

    /// The controller stays the caller's to close.
    public ZoningClient(Controller cdc) {
        this.cdc = cdc;
    }

    /// The active group, all from one generation.
    public Optional<ZoneGroup> get(ZoneGroupId id) throws IOException {
        try {
            for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
                Optional<ZoneGroup> group = receive(lookUp(Operation.GET, id));
                if (group.isPresent()) {
                    return group;
                }
            }
        } catch (StatusException e) {
            if (e.status().is(ZoningStatus.NOT_FOUND)) {
                return Optional.empty();
            }
            throw explained(e, "get", id);
        } catch (BadInputException e) {
            throw new IOException(cdc.endpoint() + " sent a malformed ZoneGroup: " + e.getMessage(), e);
        }
        throw new IOException("ZoneGroup " + id + " changed during each of " + READ_ATTEMPTS + " reads; try again");
    }

    /// Adds the group, or replaces the one with its id. The CDC takes all of it or none.
    public void put(ZoneGroup group) throws IOException {
        byte[] body = group.encode();
        int step = cdc.maxTransferBytes() - ZoningSend.HEADER_BYTES;
        try {
            int key = lookUp(Operation.ADD_OR_REPLACE, group.id());
            for (int offset = 0; offset < body.length; offset += step) {
                int end = Math.min(body.length, offset + step);
                var transfer = new ZoningTransfer(key, offset, end - offset, end == body.length);
                cdc.send(transfer.command(ZoningSend.OPCODE), ZoningSend.encode(Arrays.copyOfRange(body, offset, end)));
            }
        } catch (StatusException e) {
            throw explained(e, "take", group.id());
        }
    }

    /// Returns whether there was such a group.
    public boolean remove(ZoneGroupId id) throws IOException {
        try {
            lookUp(Operation.REMOVE, id);
            return true;
        } catch (StatusException e) {
            if (e.status().is(ZoningStatus.NOT_FOUND)) {
                return false;
            }
            throw explained(e, "remove", id);
        }
    }

    private int lookUp(Operation operation, ZoneGroupId id) throws IOException {
        return cdc.send(Command.of(ZoningLookup.OPCODE), new ZoningLookup(operation, id).encode())
                .dword0();
    }

    /// Empty if the group was replaced or removed meanwhile.
    private Optional<ZoneGroup> receive(int key) throws IOException {
        var body = new ByteArrayOutputStream();
        long generation = 0;
        for (int bytes = FIRST_READ_BYTES; ; bytes *= 2) {
            bytes = Math.min(bytes, cdc.maxTransferBytes());
            var transfer = new ZoningTransfer(key, body.size(), bytes, false);
            Reply reply;
            try {
                reply = cdc.receive(transfer.command(ZoningReceive.OPCODE), transfer.length());
            } catch (StatusException e) {
                // A replacement that is shorter leaves the offset past its end.
                if (e.status().is(ZoningStatus.NOT_FOUND)
                        || (body.size() > 0 && e.status().is(Status.INVALID_FIELD))) {
                    return Optional.empty();
                }
                throw e;
            }
            ZoningReceive received = ZoningReceive.decode(reply.data());
            if (body.size() > 0 && received.generation() != generation) {
                return Optional.empty();
            }
            generation = received.generation();
            body.writeBytes(received.fragment());
            if ((reply.result() & ZoningReceive.LAST_FRAGMENT) != 0) {
                return Optional.of(ZoneGroup.decode(body.toByteArray()));
            }
            if (received.fragment().length == 0 || body.size() >= ZoneGroup.MAX_BYTES) {
                throw new BadInputException("its fragments do not come to an end");
            }
        }
    }

    private StatusException explained(StatusException refusal, String verb, ZoneGroupId id) {
        Status status = refusal.status();
        Nqn host = cdc.options().host().nqn();
        String advice = "";
        if (status.is(Status.OPERATION_DENIED)) {
            advice = "; start the CDC with --manager " + host;
        } else if (status.is(ZoningStatus.ORIGINATOR_INVALID)) {
            advice = "; the originator must be " + host;
        } else if (status.is(ZoningStatus.LOCKED)) {
            advice = "; another connection is replacing it, for 30 s at most";
        } else if (status.is(Status.INVALID_OPCODE)) {
            advice = "; it is not a CDC";
        }
        return new StatusException(status, cdc.endpoint() + " refused to " + verb + " ZoneGroup " + id + advice);
    }
}
