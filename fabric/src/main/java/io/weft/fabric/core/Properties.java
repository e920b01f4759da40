package io.weft.fabric.core;

import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Property;
import io.weft.nvme.wire.Property.Capabilities;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A controller's properties, through which the host enables it and shuts it down.
final class Properties {
    /// NVMe 2.1.
    static final int VERSION = 0x0002_0100;

    static final int PAGE_BYTES = 4096;

    private static final Logger log = LoggerFactory.getLogger(Properties.class);
    private static final Capabilities CAPABILITIES =
            new Capabilities(Queue.MAX_ENTRIES, Duration.ofSeconds(8), PAGE_BYTES);

    private final Association association;
    private volatile int configuration;
    private volatile int status;

    Properties(Association association) {
        this.association = association;
    }

    /// Runs a Fabrics command that comes on a connected admin queue.
    Reply execute(Command command) throws StatusException {
        return switch (command.fabricsType()) {
            case Opcode.Fabrics.PROPERTY_GET -> Reply.of(get(Property.namedBy(command)));
            case Opcode.Fabrics.PROPERTY_SET -> set(Property.namedBy(command), (int) Property.valueIn(command));
            case Opcode.Fabrics.CONNECT ->
                throw new StatusException(Status.COMMAND_SEQUENCE_ERROR, "already connected");
            default -> throw new StatusException(Status.INVALID_OPCODE, "unknown " + command);
        };
    }

    private long get(Property property) {
        return switch (property) {
            case CAPABILITIES -> CAPABILITIES.value();
            case VERSION -> VERSION;
            case CONFIGURATION -> Integer.toUnsignedLong(configuration);
            case STATUS -> status;
        };
    }

    private synchronized Reply set(Property property, int value) throws StatusException {
        association.lifetime().check();
        if (property != Property.CONFIGURATION) {
            throw new StatusException(Status.INVALID_FIELD, property + " is read-only");
        }
        int before = configuration;
        configuration = value;
        if ((value & Property.SHUTDOWN_MASK) != 0 && (before & Property.SHUTDOWN_MASK) == 0) {
            shutDown();
        } else if ((value & ~before & Property.ENABLE) != 0) {
            association.setReady(true);
            status = Property.READY;
        } else if ((before & ~value & Property.ENABLE) != 0) {
            reset();
        }
        return Reply.EMPTY;
    }

    private void shutDown() throws StatusException {
        association.setReady(false);
        try {
            association.logic().shutDown();
            status = (status & Property.READY) | Property.SHUTDOWN_COMPLETE;
        } catch (IOException e) {
            association.lifetime().check();
            log.error("controller {} could not shut down: {}", association.id(), e.getMessage());
            status = Property.FATAL;
        }
    }

    private void reset() {
        association.setReady(false);
        status = 0;
        association.closeIoQueues("the host reset it");
    }
}
