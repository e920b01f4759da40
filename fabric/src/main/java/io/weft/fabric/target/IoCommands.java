package io.weft.fabric.target;

import io.netty.buffer.ByteBuf;
import io.weft.fabric.core.Blocking;
import io.weft.fabric.target.StoredNamespace.Epoch;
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
import java.lang.foreign.MemorySegment;
import java.util.concurrent.Executor;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// One host's commands of the NVM Command Set.
///
/// A cached read and a plain write end in the page cache, and run on the queue's event loop. Whatever may wait for
/// the disk goes to a worker.
final class IoCommands {
    private static final Logger log = LoggerFactory.getLogger(IoCommands.class);

    private final NamespaceStore store;
    private final Executor workers;
    private final HostIdentity host;
    private volatile boolean written;

    IoCommands(NamespaceStore store, Executor workers, HostIdentity host) {
        this.store = store;
        this.workers = workers;
        this.host = host;
    }

    void execute(Exchange exchange) {
        Command command = exchange.command();
        switch (command.opcode()) {
            case Opcode.Io.READ,
                    Opcode.Io.WRITE,
                    Opcode.Io.FLUSH,
                    Opcode.Io.WRITE_ZEROES,
                    Opcode.Io.DATASET_MANAGEMENT -> access(exchange);
            case Opcode.Io.RESERVATION_REGISTER, Opcode.Io.RESERVATION_ACQUIRE, Opcode.Io.RESERVATION_RELEASE ->
                Blocking.run(exchange, data -> reserve(command, data));
            case Opcode.Io.RESERVATION_REPORT -> Blocking.run(exchange, _ -> report(command));
            default -> exchange.complete(Status.INVALID_OPCODE);
        }
    }

    /// Whether the host has sent anything but reads.
    boolean hasWritten() {
        return written;
    }

    private void access(Exchange exchange) {
        if (!written && exchange.command().opcode() != Opcode.Io.READ) {
            written = true;
        }
        StoredNamespace namespace = store.get(exchange.command().namespaceId());
        if (namespace == null) {
            exchange.complete(Status.INVALID_NAMESPACE);
            return;
        }
        Epoch epoch = namespace.enter();
        Status status = check(exchange, epoch.record);
        try {
            if (status.isSuccess() && !finishAtOnce(exchange, namespace, epoch.record.blockBytes())) {
                workers.execute(() -> finishSlowly(exchange, namespace, epoch));
                return;
            }
        } catch (StatusException e) {
            status = failed(e);
        }
        epoch.leave();
        exchange.complete(status);
    }

    private Status check(Exchange exchange, NamespaceRecord namespace) {
        Command command = exchange.command();
        int opcode = command.opcode();
        if (!namespace.attached()) {
            return Status.INVALID_NAMESPACE;
        }
        Reservation reservation = namespace.reservation();
        if (!(opcode == Opcode.Io.READ ? reservation.allowsRead(host) : reservation.allowsWrite(host))) {
            return Status.RESERVATION_CONFLICT;
        }
        if (opcode == Opcode.Io.FLUSH) {
            return Status.SUCCESS;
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

    private static boolean finishAtOnce(Exchange exchange, StoredNamespace namespace, int blockBytes)
            throws StatusException {
        Command command = exchange.command();
        if (BlockCommand.has(command, BlockCommand.FORCE_UNIT_ACCESS)) {
            return false;
        }
        long offset = BlockCommand.start(command) * blockBytes;
        if (command.opcode() == Opcode.Io.READ) {
            return namespace.file.readIfCached(offset, addressOf(exchange.data()), exchange.dataLength());
        }
        if (command.opcode() == Opcode.Io.WRITE && !namespace.isBeingCopied()) {
            namespace.file.write(offset, addressOf(exchange.data()), exchange.dataLength());
            namespace.markDirty();
            return true;
        }
        return false;
    }

    private static void finishSlowly(Exchange exchange, StoredNamespace namespace, Epoch epoch) {
        Status status = Status.INTERNAL_ERROR;
        try {
            perform(exchange, namespace, epoch.record.blockBytes());
            status = Status.SUCCESS;
        } catch (StatusException e) {
            status = failed(e);
        } finally {
            epoch.leave();
            Status outcome = status;
            exchange.eventLoop().execute(() -> exchange.complete(outcome));
        }
    }

    private static void perform(Exchange exchange, StoredNamespace namespace, int blockBytes) throws StatusException {
        Command command = exchange.command();
        long offset = BlockCommand.start(command) * blockBytes;
        long length = (long) BlockCommand.count(command) * blockBytes;
        switch (command.opcode()) {
            case Opcode.Io.READ -> namespace.file.read(offset, addressOf(exchange.data()), exchange.dataLength());
            case Opcode.Io.WRITE -> {
                namespace.preserve(offset, length);
                namespace.file.write(offset, addressOf(exchange.data()), exchange.dataLength());
                namespace.markDirty();
            }
            case Opcode.Io.WRITE_ZEROES ->
                zero(namespace, offset, length, BlockCommand.has(command, BlockCommand.DEALLOCATE));
            case Opcode.Io.DATASET_MANAGEMENT -> deallocate(exchange, namespace, blockBytes);
            default -> namespace.flush();
        }
        if (BlockCommand.has(command, BlockCommand.FORCE_UNIT_ACCESS)) {
            namespace.flush();
        }
    }

    private static void deallocate(Exchange exchange, StoredNamespace namespace, int blockBytes)
            throws StatusException {
        int count = BlockCommand.deallocates(exchange.command()) ? BlockCommand.rangeCount(exchange.command()) : 0;
        for (int i = 0; i < count; i++) {
            long length = BlockCommand.rangeBlocks(exchange.data(), i) * blockBytes;
            if (length > 0) {
                zero(namespace, BlockCommand.rangeStart(exchange.data(), i) * blockBytes, length, true);
            }
        }
    }

    private static void zero(StoredNamespace namespace, long offset, long length, boolean deallocate)
            throws StatusException {
        namespace.preserve(offset, length);
        namespace.file.zero(offset, length, deallocate);
        namespace.markDirty();
    }

    private static long addressOf(ByteBuf direct) {
        return direct.hasMemoryAddress()
                ? direct.memoryAddress()
                : MemorySegment.ofBuffer(direct.nioBuffer(0, direct.capacity())).address();
    }

    private static Status failed(StatusException failure) {
        log.error("{}", failure.getMessage());
        return failure.status();
    }

    private Reply reserve(Command command, byte[] data) throws IOException {
        ReservationCommand request = ReservationCommand.parse(command, data);
        store.update(
                command.namespaceId(),
                record -> record.withReservation(attached(record).reservation().after(host, request)));
        log.info("namespace {}: reservation action {} by {}", command.namespaceId(), request.action(), host.nqn());
        return Reply.EMPTY;
    }

    private Reply report(Command command) throws StatusException {
        NamespaceRecord record = attached(store.require(command.namespaceId()).record());
        if (!ReservationReport.asksForExtended(command)) {
            throw new StatusException(Status.HOST_ID_FORMAT, "host identifiers on a fabric have 128 bits");
        }
        return Reply.of(record.reservation().report().bytes());
    }

    private static NamespaceRecord attached(NamespaceRecord record) throws StatusException {
        if (!record.attached()) {
            throw new StatusException(Status.INVALID_NAMESPACE, "namespace " + record.nsid() + " is detached");
        }
        return record;
    }
}
