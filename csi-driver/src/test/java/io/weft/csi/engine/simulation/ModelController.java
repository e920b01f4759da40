package io.weft.csi.engine.simulation;

import static io.weft.csi.engine.simulation.World.MILLIS;
import static io.weft.csi.engine.simulation.World.SECONDS;

import io.weft.nvme.tls.HostTls;
import io.weft.nvme.wire.AsymmetricAccessLog;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Feature;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.HealthLog;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Property;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.stream.IntStream;

/// One association with the [ModelTarget], and its admin commands.
final class ModelController {
    private static final int QUIESCE_MILLIS = 1000;
    private static final long CAPABILITIES = new Property.Capabilities(8, Duration.ofSeconds(1), 4096).value();

    interface Answer {
        void send(Status status, Reply reply);

        default void send(Status status) {
            send(status, Reply.EMPTY);
        }
    }

    /// The target's end of a link.
    static final class Queue {
        private final ModelTarget target;
        private final Network.Link link;
        private final int life;
        private ModelController controller;
        private boolean admin;

        Queue(ModelTarget target, Network.Link link) {
            this.target = target;
            this.link = link;
            life = target.life;
        }

        void receive(Command command, byte[] data, Answer answer) {
            target.replicas.whenRunning(link.port, () -> execute(command, data, answer));
        }

        private void execute(Command command, byte[] data, Answer answer) {
            if (life != target.life || (controller != null && !controller.isAlive())) {
                return;
            }
            try {
                if (controller == null) {
                    connect(Connect.parse(command, data), answer);
                } else if (admin) {
                    controller.admin(command, answer);
                } else {
                    controller.io(command, data, answer);
                }
            } catch (StatusException e) {
                answer.send(e.status());
            }
        }

        private void connect(Connect connect, Answer answer) throws StatusException {
            admin = connect.queueId() == 0;
            controller = admin
                    ? new ModelController(target, link, connect)
                    : target.controllers.stream()
                            .filter(known -> known.instance.controllerId() == connect.controllerId()
                                    && known.host.equals(connect.host().id())
                                    && known.port == link.port
                                    && known.endedAt == Long.MAX_VALUE)
                            .findAny()
                            .orElseThrow(() -> Connect.Parameter.CONTROLLER_ID.invalid("no such controller"));
            controller.links.add(link);
            answer.send(Status.SUCCESS, Connect.reply(controller.instance.controllerId(), 0));
        }

        void hangUp() {
            if (controller != null) {
                controller.end(false);
            }
        }
    }

    final int port;
    final UUID host;
    final HostTls key;

    /// Commands that have started and not ended.
    int executing;

    private final ModelTarget target;
    private final World world;
    private final ControllerInstance instance;
    private final List<Network.Link> links = new ArrayList<>();
    private final long keepAliveMillis;
    private long heardAt;
    private long endedAt = Long.MAX_VALUE;
    private long configuration;
    private Answer eventRequest;
    private boolean eventPending;

    private ModelController(ModelTarget target, Network.Link link, Connect connect) {
        this.target = target;
        world = target.world;
        port = link.port;
        key = link.dialer.tls();
        host = connect.host().id();
        instance = new ControllerInstance(
                target.nextControllerId(), target.habits.resets() ? 1 : 0, world.random.nextLong());
        keepAliveMillis = Math.max(connect.keepAlive().toMillis(), target.habits.leastKeepAliveMillis());
        heardAt = world.now();
        target.controllers.add(this);
    }

    private boolean isAlive() {
        long expiry = heardAt + keepAliveMillis * MILLIS;
        if (world.now() > expiry && endedAt == Long.MAX_VALUE) {
            end(false);
            endedAt = expiry;
        }
        return endedAt == Long.MAX_VALUE;
    }

    void end(boolean silently) {
        if (endedAt == Long.MAX_VALUE) {
            endedAt = world.now();
            if (!silently) {
                links.forEach(Network.Link::closedByTarget);
            }
        }
    }

    /// Whether a command that has started may still take effect.
    boolean mayFinish() {
        return isAlive() || target.habits.overruns() || world.now() - endedAt < QUIESCE_MILLIS * MILLIS;
    }

    private void io(Command command, byte[] data, Answer answer) throws StatusException {
        State state = target.access[port];
        if (!state.carriesIo()) {
            answer.send(state == State.CHANGING ? Status.ANA_TRANSITION : Status.ANA_INACCESSIBLE);
            return;
        }
        target.namespaces
                .get(command.namespaceId() - 1)
                .execute(
                        this,
                        command,
                        data,
                        (status, reply) -> target.replicas.whenInTouch(port, () -> {
                            if (isAlive()) {
                                answer.send(status, reply);
                            }
                        }));
    }

    private void admin(Command command, Answer answer) throws StatusException {
        switch (command.opcode()) {
            case Opcode.Admin.ASYNC_EVENT_REQUEST -> {
                eventRequest = answer;
                raise();
            }
            case Opcode.Admin.CROSS_CONTROLLER_RESET -> reset(ControllerInstance.namedBy(command), answer);
            default -> answer.send(Status.SUCCESS, execute(command));
        }
    }

    private Reply execute(Command command) throws StatusException {
        return switch (command.opcode()) {
            case Opcode.FABRICS -> property(command);
            case Opcode.Admin.KEEP_ALIVE -> {
                heardAt = world.now();
                yield Reply.EMPTY;
            }
            case Opcode.Admin.IDENTIFY -> Reply.of(identify(Identify.parse(command)));
            case Opcode.Admin.GET_LOG_PAGE -> Reply.of(logPage(GetLogPage.parse(command)));
            case Opcode.Admin.SET_FEATURES -> Reply.of(Feature.numberOfQueues(target.habits.queues()));
            case Opcode.Admin.GET_FEATURES -> Reply.of(keepAliveMillis);
            default -> throw new StatusException(Status.INVALID_OPCODE, "unknown");
        };
    }

    private Reply property(Command command) throws StatusException {
        if (command.fabricsType() == Opcode.Fabrics.PROPERTY_SET) {
            configuration = Property.valueIn(command);
            return Reply.EMPTY;
        }
        int shutdown = (configuration & Property.SHUTDOWN_MASK) == 0 ? 0 : Property.SHUTDOWN_COMPLETE;
        return Reply.of(Property.namedBy(command) == Property.CAPABILITIES ? CAPABILITIES : Property.READY | shutdown);
    }

    private byte[] identify(Identify what) {
        return switch (what.structure()) {
            case Identify.CONTROLLER -> identity();
            case Identify.ACTIVE_NAMESPACES ->
                Identify.namespaceList(IntStream.rangeClosed(1, target.namespaces.size())
                        .boxed()
                        .toList());
            case Identify.NAMESPACE -> target.namespaces.get(what.namespaceId() - 1).identity;
            case Identify.NAMESPACE_DESCRIPTORS -> target.namespaces.get(what.namespaceId() - 1).descriptors;
            default -> Reply.EMPTY.data();
        };
    }

    private byte[] identity() {
        var identity = new IdentifyController()
                .set(Field.MAX_TRANSFER, 1)
                .set(Field.KEEP_ALIVE_GRANULARITY, 1)
                .set(Field.QUIESCE_TIME, QUIESCE_MILLIS)
                .set(Field.WRITE_CACHE, target.habits.cache() ? 1 : 0)
                .set(Flag.WRITE_ZEROES, Flag.DATASET_MANAGEMENT, Flag.RESERVATIONS);
        if (target.habits.asymmetric()) {
            identity.set(Flag.ASYMMETRIC_ACCESS)
                    .set(Field.ANA_GROUPS, 1)
                    .set(Field.NOTICES, Notice.mask(List.of(Notice.ASYMMETRIC_ACCESS_CHANGED)));
        }
        instance.describe(identity);
        return identity.bytes();
    }

    private byte[] logPage(GetLogPage request) {
        if (request.page() == GetLogPage.HEALTH) {
            return new HealthLog(target.unsafeShutdowns).bytes();
        }
        var group = new AsymmetricAccessLog.Group(ModelNamespace.ANA_GROUP, target.access[port], List.of());
        return new AsymmetricAccessLog(0, List.of(group)).bytes();
    }

    void accessChanged() {
        eventPending = true;
        raise();
    }

    private void raise() {
        if (eventPending && eventRequest != null && isAlive()) {
            eventRequest.send(Status.SUCCESS, Reply.of(Notice.ASYMMETRIC_ACCESS_CHANGED.result()));
            eventRequest = null;
            eventPending = false;
        }
    }

    private void reset(ControllerInstance victim, Answer answer) {
        ModelController other = target.controllers.stream()
                .filter(known -> known.instance.equals(victim) && target.replicas.reaches(port, known.port))
                .findAny()
                .orElse(null);
        if (other == null && !target.replicas.canConfirm(port)) {
            world.after(world.between(MILLIS, 3 * SECONDS), () -> answer.send(Status.COMMAND_INTERRUPTED));
            return;
        }
        if (other != null) {
            other.end(false);
        }
        if (other == null || other.executing == 0) {
            answer.send(Status.SUCCESS, Reply.of(ControllerInstance.STOPPED));
        } else {
            Status status = world.chance(0.5) ? Status.SUCCESS : Status.INTERNAL_ERROR;
            world.after(world.between(SECONDS / 10, 20 * SECONDS), () -> {
                if (isAlive()) {
                    answer.send(status);
                }
            });
        }
    }
}
