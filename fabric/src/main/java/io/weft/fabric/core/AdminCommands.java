package io.weft.fabric.core;

import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Feature;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.function.Consumer;

/// The admin commands that all controllers answer alike. The others go to the controller's logic.
final class AdminCommands implements Consumer<Exchange> {
    private static final int IO_CONTROLLER = 1;
    private static final int DISCOVERY_CONTROLLER = 2;

    /// The result of Abort. Commands are never held back long enough for aborting to be worth its races.
    private static final int NOT_ABORTED = 1;

    private static final int MAX_RESETS = 4;

    private final Association association;
    private final Associations associations;
    private final Properties properties;

    AdminCommands(Association association, Associations associations) {
        this.association = association;
        this.associations = associations;
        properties = new Properties(association);
    }

    @Override
    public void accept(Exchange exchange) {
        Command command = exchange.command();
        if (command.isFabrics()) {
            Blocking.run(exchange, _ -> properties.execute(command));
        } else if (command.opcode() == Opcode.Admin.KEEP_ALIVE) {
            association.keepAlive.restart();
            exchange.complete(Status.SUCCESS);
        } else if (!association.isReady()) {
            exchange.complete(Status.COMMAND_SEQUENCE_ERROR);
        } else if (command.opcode() == Opcode.Admin.ASYNC_EVENT_REQUEST) {
            association.events.request(exchange);
        } else {
            Blocking.run(exchange, data -> execute(command, data));
        }
    }

    private Reply execute(Command command, byte[] data) throws IOException {
        association.lifetime().check();
        return switch (command.opcode()) {
            case Opcode.Admin.IDENTIFY -> identify(command, data);
            case Opcode.Admin.GET_LOG_PAGE -> logPage(GetLogPage.parse(command), data.length);
            case Opcode.Admin.SET_FEATURES -> setFeature(command, data);
            case Opcode.Admin.GET_FEATURES -> getFeature(command, data);
            case Opcode.Admin.ABORT -> Reply.of(NOT_ABORTED);
            case Opcode.Admin.CROSS_CONTROLLER_RESET -> reset(ControllerInstance.namedBy(command));
            default -> association.logic().admin(command, data);
        };
    }

    private Reply identify(Command command, byte[] data) throws IOException {
        requireLength(data.length, Identify.DATA_BYTES);
        if (Identify.parse(command).structure() != Identify.CONTROLLER) {
            return association.logic().admin(command, data);
        }
        var identity = new IdentifyController()
                .set(Field.CONTROLLER_ID, association.id())
                .set(Field.CONTROLLER_TYPE, isDiscovery() ? DISCOVERY_CONTROLLER : IO_CONTROLLER)
                .set(Field.VERSION, Properties.VERSION)
                .set(
                        Field.MAX_TRANSFER,
                        Integer.numberOfTrailingZeros(Queue.MAX_TRANSFER_BYTES / Properties.PAGE_BYTES))
                .set(Field.MAX_COMMANDS, Queue.MAX_ENTRIES)
                .set(Field.KEEP_ALIVE_GRANULARITY, 1)
                .set(Field.EVENT_REQUEST_LIMIT, Events.MAX_REQUESTS - 1)
                .set(Field.MAX_SGL_DESCRIPTORS, 1)
                .set(Flag.WIDE_HOST_ID, Flag.LOG_PAGE_OFFSETS, Flag.SGLS, Flag.SGL_OFFSETS)
                .set(association.local().transport() == Transport.RDMA ? Flag.KEYED_SGLS : Flag.TRANSPORT_SGLS);
        if (!isDiscovery()) {
            identity.maxInCapsuleBytes(Queue.MAX_IN_CAPSULE_BYTES)
                    .set(Field.SUBMISSION_ENTRY_SIZE, 0x66)
                    .set(Field.COMPLETION_ENTRY_SIZE, 0x44)
                    .set(Field.CROSS_CONTROLLER_RESET_LIMIT, MAX_RESETS);
            association.instance().describe(identity);
        }
        association.logic().identify(identity);
        return Reply.of(identity.bytes());
    }

    private Reply logPage(GetLogPage request, int dataLength) throws IOException {
        requireLength(dataLength, request.length());
        association.events.reading(request);
        return Reply.of(association.logic().logPage(request));
    }

    private static void requireLength(int described, long needed) throws StatusException {
        if (described != needed) {
            throw new StatusException(Status.DATA_SGL_LENGTH_INVALID, described + " bytes described for " + needed);
        }
    }

    private Reply setFeature(Command command, byte[] data) throws IOException {
        if (Feature.saves(command)) {
            throw new StatusException(Status.FEATURE_NOT_SAVEABLE, "no feature is saved");
        }
        int value = Feature.valueIn(command);
        switch (Feature.namedBy(command)) {
            case Feature.ASYNC_EVENT_CONFIGURATION -> association.events.enable(value);
            case Feature.KEEP_ALIVE_TIMER ->
                association.keepAlive.start(Duration.ofMillis(Integer.toUnsignedLong(value)));
            case Feature.NUMBER_OF_QUEUES -> {
                return getFeature(command, data);
            }
            default -> {
                return association.logic().admin(command, data);
            }
        }
        return Reply.EMPTY;
    }

    private Reply getFeature(Command command, byte[] data) throws IOException {
        int feature = Feature.namedBy(command);
        if (feature == Feature.ASYNC_EVENT_CONFIGURATION) {
            return Reply.of(Integer.toUnsignedLong(association.events.enabled()));
        }
        if (feature == Feature.KEEP_ALIVE_TIMER) {
            return Reply.of(association.keepAlive.timeout().toMillis());
        }
        if (feature == Feature.NUMBER_OF_QUEUES && !isDiscovery()) {
            return Reply.of(Feature.numberOfQueues(Association.MAX_IO_QUEUES));
        }
        return association.logic().admin(command, data);
    }

    /// Answers only once the other controller has stopped.
    private Reply reset(ControllerInstance instance) throws IOException {
        if (isDiscovery()) {
            throw new StatusException(Status.INVALID_OPCODE, "discovery controllers are not reset this way");
        }
        if (instance.equals(association.instance())) {
            throw new StatusException(Status.INVALID_FIELD, "a controller does not reset itself");
        }
        Nqn host = association.host().nqn();
        Association other = associations.find(instance.controllerId()).orElse(null);
        if (other == null || !other.resetIfNamed(instance, host, association.lifetime())) {
            associations.peers.reset(instance, host);
        }
        return Reply.of(ControllerInstance.STOPPED);
    }

    private boolean isDiscovery() {
        return association.subsystem().isDiscovery();
    }
}
