package io.weft.fabric.cdc;

import io.weft.fabric.core.Association;
import io.weft.fabric.discovery.Directory;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.ZoningLookup;
import io.weft.nvme.zoning.ZoningReceive;
import io.weft.nvme.zoning.ZoningSend;
import io.weft.nvme.zoning.ZoningStatus;
import io.weft.nvme.zoning.ZoningTransfer;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The CDC as one association sees it: turns its commands into calls on the [Service].
final class CdcDirectory implements Directory {
    private static final Logger log = LoggerFactory.getLogger(CdcDirectory.class);
    private static final Set<Integer> OPCODES = Set.of(ZoningLookup.OPCODE, ZoningSend.OPCODE, ZoningReceive.OPCODE);

    private record AssociationNotices(Association association, Counters counters) implements Session.Notices {
        @Override
        public boolean wants(LogKind kind) {
            return association.wants(kind.notice());
        }

        @Override
        public void send(LogKind kind) {
            if (wants(kind)) {
                counters.notices.increment();
                association.raise(kind.notice());
            }
        }
    }

    private final Service service;
    private final Session session;
    private final AtomicBoolean refusalLogged = new AtomicBoolean();

    /// Gives the connection one place in the line for the disk, however many commands it has sent.
    private final Lock registering = new ReentrantLock(true);

    CdcDirectory(Service service, Association association) {
        this.service = service;
        Endpoint remote = association.remote();
        session = service.connect(
                association.host().nqn(),
                new InetSocketAddress(InetAddress.ofLiteral(remote.host()), remote.port()),
                new AssociationNotices(association, service.counters()));
    }

    @Override
    public Set<LogOption> options(LogKind kind) {
        return service.optionsFor(session);
    }

    @Override
    public DiscoveryLog log(LogKind kind, Set<LogOption> asked) {
        return service.log(session, kind, asked);
    }

    @Override
    public void manage(Dim dim) throws StatusException {
        registering.lock();
        try {
            service.registrar().manage(session, dim);
        } catch (StatusException e) {
            logRefusal(e);
            throw e;
        } finally {
            registering.unlock();
        }
    }

    @Override
    public Set<Integer> opcodes() {
        return OPCODES;
    }

    @Override
    public Reply execute(Command command, byte[] data) throws StatusException {
        try {
            return zone(command, data);
        } catch (StatusException | BadInputException e) {
            logRefusal(e);
            throw e;
        }
    }

    private Reply zone(Command command, byte[] data) throws StatusException {
        Zoning zoning = service.zoning();
        zoning.admit(session);
        if (command.opcode() == ZoningLookup.OPCODE) {
            return Reply.of(Integer.toUnsignedLong(zoning.lookUp(session, ZoningLookup.decode(data))));
        }
        ZoningTransfer transfer = ZoningTransfer.parse(command);
        if (command.opcode() == ZoningSend.OPCODE) {
            zoning.send(session, transfer, ZoningSend.decode(transfer, data));
            return Reply.EMPTY;
        }
        transfer.requireLength(data.length, ZoningReceive.HEADER_BYTES);
        if (data.length < ZoningReceive.HEADER_BYTES) {
            throw new BadInputException("a buffer of " + data.length + " bytes cannot hold a fragment's header");
        }
        Zoning.Fragment fragment = zoning.receive(session, transfer, data.length - ZoningReceive.HEADER_BYTES);
        return new Reply(
                fragment.last() ? ZoningReceive.LAST_FRAGMENT : 0,
                fragment.data().encode());
    }

    /// The peer gets only a status, so the reason goes here: once a connection, lest one peer flood the log.
    private void logRefusal(Exception refusal) {
        if (refusal instanceof StatusException e && e.status().is(ZoningStatus.NOT_FOUND)) {
            return;
        }
        service.counters().refusedCommands.increment();
        if (!refusalLogged.getAndSet(true)) {
            log.warn("refused a command of {}: {}", session, refusal.getMessage());
        }
    }

    @Override
    public void closed() {
        service.disconnect(session);
    }
}
