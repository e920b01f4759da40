package io.weft.csi.imitation;

import io.weft.csi.engine.simulation.ModelReservation;
import io.weft.nvme.Endpoint;
import io.weft.nvme.tcp.TcpPort;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.AsymmetricAccessLog;
import io.weft.nvme.wire.AsymmetricAccessLog.Group;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Feature;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceDescriptors;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Property;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;

/// One NVMe/TCP port of an [ImitatedTarget]. A test gives it the habits of another's product.
final class ImitatedPort implements AutoCloseable {
    private static final int MAX_TRANSFER_BYTES = 8192;

    private record Refusal(boolean admin, Predicate<Command> command, Status status) {}

    final IdentifyController identity = new IdentifyController()
            .set(Field.MAX_TRANSFER, 1)
            .set(Field.KEEP_ALIVE_GRANULARITY, 1)
            .set(Field.NOTICES, Notice.mask(List.of(Notice.NAMESPACES_CHANGED, Notice.ASYMMETRIC_ACCESS_CHANGED)))
            .set(Flag.ASYMMETRIC_ACCESS, Flag.VOLATILE_WRITE_CACHE)
            .set(Flag.WRITE_ZEROES, Flag.DATASET_MANAGEMENT, Flag.RESERVATIONS);
    final AtomicInteger accessLogReads = new AtomicInteger();
    volatile State access = State.OPTIMIZED;
    volatile int queues = 64;
    volatile boolean showsNamespaces = true;

    /// Groups that come first in the ANA log, each with a namespace that this host is not shown.
    volatile int otherGroups;

    private final List<ImitatedNamespace> namespaces;
    private final Map<Integer, ModelReservation> reservations;
    private final List<Refusal> refusals = new CopyOnWriteArrayList<>();
    private final List<Queue> open = new CopyOnWriteArrayList<>();
    private final EventLoops loop;
    private final TcpPort socket;

    ImitatedPort(EventLoops loop, List<ImitatedNamespace> namespaces, Map<Integer, ModelReservation> reservations)
            throws IOException {
        this.loop = loop;
        this.namespaces = namespaces;
        this.reservations = reservations;
        identity.set(Field.ANA_GROUPS, namespaces.size()).set(Field.MAX_NAMESPACE_ID, namespaces.size());
        socket = TcpPort.open(loop, Endpoint.tcp("127.0.0.1", 0), ControllerTls.DISABLED, null, link -> {
            var queue = new Queue(link);
            open.add(queue);
            return queue;
        });
    }

    Endpoint endpoint() {
        return socket.endpoint();
    }

    void refuseAdmin(Predicate<Command> command, Status status) {
        refusals.add(new Refusal(true, command, status));
    }

    void refuseIo(Predicate<Command> command, Status status) {
        refusals.add(new Refusal(false, command, status));
    }

    void announce(State next) {
        access = next;
        loop.next().execute(() -> open.forEach(Queue::raise));
    }

    void dropConnections() {
        open.forEach(queue -> queue.link.close());
    }

    /// What a node leaves that dies with the first namespace staged.
    void reserveForStranger() {
        UUID stranger = UUID.randomUUID();
        reservation(1).execute(stranger, ReservationCommand.of(Action.REGISTER, 0, 7));
        reservation(1).execute(stranger, ReservationCommand.of(Action.ACQUIRE, 7, 0));
    }

    boolean isReserved() {
        return ReservationReport.parse(reservation(1).report()).type().isPresent();
    }

    private ModelReservation reservation(int nsid) {
        return reservations.computeIfAbsent(nsid, _ -> new ModelReservation());
    }

    @Override
    public void close() {
        socket.close();
        dropConnections();
    }

    private final class Queue implements ControllerLink.Listener {
        private final ControllerLink link;
        private Connect connect;
        private long configuration;
        private Exchange eventRequest;
        private boolean eventPending;

        Queue(ControllerLink link) {
            this.link = link;
        }

        @Override
        public void received(Exchange exchange) {
            Command command = exchange.command();
            try {
                boolean admin = connect == null || connect.queueId() == 0;
                for (Refusal refusal : refusals) {
                    if (refusal.admin == admin && refusal.command.test(command)) {
                        throw new StatusException(refusal.status, "a habit");
                    }
                }
                if (admin && command.opcode() == Opcode.Admin.ASYNC_EVENT_REQUEST) {
                    eventRequest = exchange;
                    if (eventPending) {
                        raise();
                    }
                    return;
                }
                Reply reply = command.isFabrics() ? fabrics(exchange) : admin ? admin(command) : io(exchange);
                if (reply.data().length > 0) {
                    exchange.data().setBytes(0, Arrays.copyOf(reply.data(), exchange.dataLength()));
                }
                exchange.complete(Status.SUCCESS, reply.result());
            } catch (StatusException e) {
                exchange.complete(e.status());
            }
        }

        private Reply fabrics(Exchange exchange) throws StatusException {
            Command command = exchange.command();
            if (command.fabricsType() == Opcode.Fabrics.CONNECT) {
                connect = Connect.parse(command, dataOf(exchange));
                if (connect.queueId() > queues) {
                    throw Connect.Parameter.QUEUE_ID.invalid("too many queues");
                }
                link.configure(new ControllerLink.Queue(
                        connect.queueId(), connect.entries(), false, MAX_TRANSFER_BYTES, MAX_TRANSFER_BYTES, 1 << 20));
                return Connect.reply(1, 0);
            }
            if (command.fabricsType() == Opcode.Fabrics.PROPERTY_SET) {
                configuration = Property.valueIn(command);
                return Reply.EMPTY;
            }
            int shutdown = (configuration & Property.SHUTDOWN_MASK) == 0 ? 0 : Property.SHUTDOWN_COMPLETE;
            return Reply.of(
                    Property.namedBy(command) == Property.CAPABILITIES
                            ? new Property.Capabilities(32, Duration.ofSeconds(1), 4096).value()
                            : Property.READY | shutdown);
        }

        private Reply admin(Command command) throws StatusException {
            return switch (command.opcode()) {
                case Opcode.Admin.IDENTIFY -> Reply.of(identify(Identify.parse(command)));
                case Opcode.Admin.GET_LOG_PAGE -> Reply.of(logPage(GetLogPage.parse(command)));
                case Opcode.Admin.SET_FEATURES -> Reply.of(Feature.numberOfQueues(queues));
                case Opcode.Admin.KEEP_ALIVE -> Reply.EMPTY;
                default -> throw new StatusException(Status.INVALID_OPCODE, "unknown");
            };
        }

        private byte[] identify(Identify what) throws StatusException {
            return switch (what.structure()) {
                case Identify.CONTROLLER -> identity.bytes();
                case Identify.ACTIVE_NAMESPACES ->
                    Identify.namespaceList(namespaces.stream()
                            .filter(_ -> showsNamespaces)
                            .map(namespace -> namespace.nsid)
                            .toList());
                case Identify.NAMESPACE ->
                    namespaces.get(what.namespaceId() - 1).details.bytes();
                case Identify.NAMESPACE_DESCRIPTORS ->
                    new NamespaceDescriptors(namespaces.get(what.namespaceId() - 1).id, IdentifyNamespace.NO_ID, 0)
                            .bytes();
                default -> throw new StatusException(Status.INVALID_FIELD, "unknown");
            };
        }

        /// As SPDK's does, the ANA log lists namespaces even where it is asked for groups only.
        private byte[] logPage(GetLogPage request) throws StatusException {
            if (request.page() != GetLogPage.ASYMMETRIC_ACCESS) {
                return new byte[(int) request.length()];
            }
            var groups = new ArrayList<Group>();
            for (int id = namespaces.size() + otherGroups; id > 0; id--) {
                groups.add(new Group(id, access, List.of(id)));
            }
            accessLogReads.incrementAndGet();
            return request.slice(new AsymmetricAccessLog(0, groups).bytes());
        }

        private Reply io(Exchange exchange) throws StatusException {
            Command command = exchange.command();
            if (!access.carriesIo()) {
                throw new StatusException(
                        access == State.CHANGING ? Status.ANA_TRANSITION : Status.ANA_INACCESSIBLE, "ANA");
            }
            ModelReservation reservation = reservation(command.namespaceId());
            UUID host = connect.host().id();
            Status status = Status.SUCCESS;
            switch (command.opcode()) {
                case Opcode.Io.RESERVATION_REPORT -> {
                    return Reply.of(reservation.report());
                }
                case Opcode.Io.RESERVATION_REGISTER, Opcode.Io.RESERVATION_ACQUIRE, Opcode.Io.RESERVATION_RELEASE ->
                    status = reservation.execute(host, ReservationCommand.parse(command, dataOf(exchange)));
                default -> {
                    if (command.opcode() == Opcode.Io.READ || reservation.allowsWrite(host)) {
                        namespaces.get(command.namespaceId() - 1).execute(command, exchange.data());
                    } else {
                        status = Status.RESERVATION_CONFLICT;
                    }
                }
            }
            if (!status.isSuccess()) {
                throw new StatusException(status, "the reservation");
            }
            return Reply.EMPTY;
        }

        private static byte[] dataOf(Exchange exchange) {
            byte[] data = new byte[exchange.dataLength()];
            exchange.data().getBytes(0, data);
            return data;
        }

        private void raise() {
            Exchange waiting = eventRequest;
            eventRequest = null;
            eventPending = waiting == null;
            if (waiting != null) {
                waiting.complete(Status.SUCCESS, Notice.ASYMMETRIC_ACCESS_CHANGED.result());
            }
        }

        @Override
        public void closed(IOException cause) {
            open.remove(this);
            raise();
        }

        @Override
        public void quiesced() {}
    }
}
