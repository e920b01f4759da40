package io.weft.fabric.target;

import io.weft.fabric.core.Blocking;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// One controller's commands of the NVM Command Set, on one event loop. It checks them, and hands them to their
/// namespace's [Image].
final class IoCommands {
    private static final Logger log = LoggerFactory.getLogger(IoCommands.class);

    private final Namespaces namespaces;
    private final StorageController controller;
    private final HostIdentity host;
    private final Lifetime lifetime;
    private final Request.Permission permission = this::permission;
    private final List<Request> requests = new ArrayList<>();
    private final ArrayDeque<Request> unused = new ArrayDeque<>();
    private final Consumer<Request> recycle = unused::push;
    private boolean closed;

    IoCommands(Namespaces namespaces, StorageController controller) {
        this.namespaces = namespaces;
        this.controller = controller;
        host = controller.association.host();
        lifetime = controller.association.ioLifetime();
    }

    void execute(Exchange exchange) {
        Command command = exchange.command();
        switch (command.opcode()) {
            case Opcode.Io.READ,
                    Opcode.Io.WRITE,
                    Opcode.Io.FLUSH,
                    Opcode.Io.WRITE_ZEROES,
                    Opcode.Io.DATASET_MANAGEMENT -> submit(exchange);
            case Opcode.Io.RESERVATION_REGISTER, Opcode.Io.RESERVATION_ACQUIRE, Opcode.Io.RESERVATION_RELEASE ->
                Blocking.run(exchange, data -> reserve(command, data));
            case Opcode.Io.RESERVATION_REPORT -> Blocking.run(exchange, _ -> report(command));
            default -> exchange.complete(Status.INVALID_OPCODE);
        }
    }

    /// The I/O queues have closed.
    void dropWaiting() {
        closed = true;
        requests.forEach(Request::drop);
    }

    private void submit(Exchange exchange) {
        StoredNamespace namespace = namespaces.get(exchange.command().namespaceId());
        if (namespace == null) {
            exchange.complete(Status.INVALID_NAMESPACE);
            return;
        }
        Status status = closed ? Status.ABORTED_QUEUE_DELETED : check(exchange, namespace.record());
        if (!status.isSuccess()) {
            exchange.complete(status);
            return;
        }
        if (exchange.command().opcode() != Opcode.Io.READ) {
            controller.writesTo(namespace);
        }
        if (exchange.command().opcode() == Opcode.Io.FLUSH && namespace.awaitsWriter) {
            namespaces.writerReturned(namespace);
        }
        if (unused.isEmpty()) {
            requests.add(new Request(exchange.eventLoop(), permission, lifetime, recycle));
            unused.push(requests.getLast());
        }
        unused.pop().submit(exchange, namespace);
    }

    private boolean isActive(NamespaceRecord namespace) {
        return namespace.attached() && controller.viewer.sees(namespace, namespaces.isRestricted());
    }

    private Status permission(NamespaceRecord namespace, boolean reads) {
        if (!isActive(namespace)) {
            return Status.INVALID_NAMESPACE;
        }
        Reservation reservation = namespace.reservation();
        boolean allowed = reads ? reservation.allowsRead(host) : reservation.allowsWrite(host);
        return allowed ? Status.SUCCESS : Status.RESERVATION_CONFLICT;
    }

    private Status check(Exchange exchange, NamespaceRecord namespace) {
        Command command = exchange.command();
        int opcode = command.opcode();
        Status allowed = permission(namespace, opcode == Opcode.Io.READ);
        if (!allowed.isSuccess() || opcode == Opcode.Io.FLUSH) {
            return allowed;
        }
        if (opcode != Opcode.Io.READ && namespace.snapshot()) {
            return Status.WRITE_PROTECTED;
        }
        if (opcode == Opcode.Io.DATASET_MANAGEMENT) {
            return checkRanges(exchange, namespace);
        }
        int count = BlockCommand.count(command);
        if (opcode != Opcode.Io.WRITE_ZEROES && exchange.dataLength() != count * namespace.blockBytes()) {
            return Status.DATA_SGL_LENGTH_INVALID;
        }
        return contains(namespace, BlockCommand.start(command), count) ? Status.SUCCESS : Status.LBA_OUT_OF_RANGE;
    }

    /// Linux always sends room for 256 ranges, so there may be more data than ranges.
    private static Status checkRanges(Exchange exchange, NamespaceRecord namespace) {
        int count = BlockCommand.rangeCount(exchange.command());
        if (exchange.dataLength() < count * BlockCommand.RANGE_BYTES) {
            return Status.DATA_SGL_LENGTH_INVALID;
        }
        for (int i = 0; i < count; i++) {
            if (!contains(
                    namespace,
                    BlockCommand.rangeStart(exchange.data(), i),
                    BlockCommand.rangeBlocks(exchange.data(), i))) {
                return Status.LBA_OUT_OF_RANGE;
            }
        }
        return Status.SUCCESS;
    }

    private static boolean contains(NamespaceRecord namespace, long start, long count) {
        return start >= 0 && count <= namespace.blocks() - start;
    }

    private Reply reserve(Command command, byte[] data) throws IOException {
        ReservationCommand request = ReservationCommand.parse(command, data);
        // A stranger does not even stand in line with the namespace's own hosts.
        active(namespaces.require(command.namespaceId()).record());
        namespaces.update(
                command.namespaceId(),
                lifetime,
                record -> record.withReservation(active(record).reservation().after(host, request)));
        log.info("namespace {}: reservation action {} by {}", command.namespaceId(), request.action(), host.nqn());
        return Reply.EMPTY;
    }

    private Reply report(Command command) throws StatusException {
        NamespaceRecord record =
                active(namespaces.require(command.namespaceId()).record());
        if (!ReservationReport.asksForExtended(command)) {
            throw new StatusException(Status.HOST_ID_FORMAT, "host identifiers on a fabric have 128 bits");
        }
        return Reply.of(record.reservation().report().bytes());
    }

    private NamespaceRecord active(NamespaceRecord record) throws StatusException {
        if (!isActive(record)) {
            throw new StatusException(Status.INVALID_NAMESPACE, "namespace " + record.nsid() + " is inactive");
        }
        return record;
    }
}
