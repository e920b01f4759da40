package io.weft.nvme.host;

import static io.weft.nvme.wire.ReservationType.WRITE_EXCLUSIVE;

import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.ReservationReport.Registrant;
import io.weft.nvme.wire.ReservationType;
import java.io.IOException;
import java.util.Optional;
import java.util.UUID;

/// Makes one host the only writer of a namespace, with a Write Exclusive reservation. Others may still read.
///
/// Whether this host is entitled to the namespace is the caller's business. Nothing here runs on a reconnect, so a
/// host that has been displaced stays so. A host that writes for long also needs a [Tenure].
public final class Fence {
    interface Sender {
        Reply execute(Command command, byte[] data) throws IOException;
    }

    private final Namespace namespace;
    private final UUID hostId;

    /// Each host has a key of its own, so that preempting one key displaces one host.
    private final long ownKey;

    Fence(Namespace namespace, UUID hostId) {
        this.namespace = namespace;
        this.hostId = hostId;
        long mixed = hostId.getMostSignificantBits() ^ hostId.getLeastSignificantBits();
        ownKey = mixed == 0 ? 1 : mixed;
    }

    public boolean isSupported() {
        return isSupportedBy(namespace.info());
    }

    static boolean isSupportedBy(NamespaceInfo info) {
        return WRITE_EXCLUSIVE.isIn(info.details().reservationCapabilities());
    }

    private int capabilities() {
        return namespace.info().details().reservationCapabilities();
    }

    /// Takes the reservation from whoever has it. Once this returns, no other host's write can land.
    ///
    /// @return whether the namespace was reserved already
    public boolean seize() throws IOException {
        long key = register();
        ReservationReport report = report();
        Optional<Registrant> holder =
                report.registrants().stream().filter(Registrant::holder).findAny();
        if (report.type().isEmpty()) {
            run(ReservationCommand.of(Action.ACQUIRE, key, 0).withType(WRITE_EXCLUSIVE));
        } else if (!isOurs(report)) {
            // A reservation of all registrants has no one holder, and is preempted with the key zero.
            boolean shared = report.type().orElseThrow().isHeldByAllRegistrants();
            long victim = shared ? 0 : holder.map(Registrant::key).orElse(0L);
            run(ReservationCommand.of(Action.PREEMPT_AND_ABORT, key, victim).withType(WRITE_EXCLUSIVE));
        }
        if (!isHeld()) {
            throw new IOException("another host took the reservation at the same time");
        }
        return report.type().isPresent();
    }

    public boolean isHeld() throws IOException {
        return isOurs(report());
    }

    boolean isOurs(ReservationReport report) {
        return report.type().equals(Optional.of(WRITE_EXCLUSIVE))
                && self(report).filter(Registrant::holder).isPresent();
    }

    /// Gives up this host's registration, and the reservation if it still holds it.
    public void release() throws IOException {
        Optional<Registrant> self = self(report());
        if (self.isPresent()) {
            run(ReservationCommand.of(Action.UNREGISTER, self.get().key(), 0));
        }
    }

    /// Removes every host's registration and any reservation, as deleting or wiping the namespace needs.
    public void clear() throws IOException {
        if (!report().registrants().isEmpty()) {
            run(ReservationCommand.of(Action.CLEAR, register(), 0));
        }
    }

    /// Returns the key under which this host is now registered.
    private long register() throws IOException {
        Optional<Registrant> self = self(report());
        if (self.isPresent()) {
            return self.get().key();
        }
        ReservationCommand register = ReservationCommand.of(Action.REGISTER, 0, ownKey);
        run((capabilities() & ReservationType.PERSISTENCE) != 0 ? register.persisting() : register);
        return ownKey;
    }

    private Optional<Registrant> self(ReservationReport report) {
        return report.registrants().stream()
                .filter(registrant -> registrant.hostId().equals(hostId))
                .findAny();
    }

    public ReservationReport report() throws IOException {
        return report(namespace::execute);
    }

    static ReservationReport report(Sender sender) throws IOException {
        int room = 8;
        while (true) {
            int length = ReservationReport.lengthFor(room);
            byte[] bytes = sender.execute(ReservationReport.command(length), new byte[length])
                    .data();
            if (ReservationReport.countIn(bytes) <= room) {
                return ReservationReport.parse(bytes);
            }
            room = ReservationReport.countIn(bytes);
        }
    }

    private void run(ReservationCommand command) throws IOException {
        namespace.execute(command.command(), command.data());
    }
}
