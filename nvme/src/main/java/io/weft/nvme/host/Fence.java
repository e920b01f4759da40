package io.weft.nvme.host;

import static io.weft.nvme.wire.ReservationType.WRITE_EXCLUSIVE;

import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.ReservationReport.Registrant;
import io.weft.nvme.wire.ReservationType;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Supplier;

/// Makes one host the only writer of a namespace, with a Write Exclusive reservation. Others may still read.
///
/// Whether this host is entitled to the namespace is the caller's business. A reconnect never preempts, so a
/// host that has been displaced stays so. A host that writes for long also needs a [Tenure].
public final class Fence {
    private static final Duration RETRY = Duration.ofMillis(50);

    /// The ways to the namespace for the next command: at least one.
    interface Via {
        List<NamespaceView> get() throws IOException;
    }

    private final Platform platform;
    private final Via via;
    private final Duration patience;
    private final Supplier<NamespaceInfo> info;
    private final UUID hostId;

    /// Each host has a key of its own, so that preempting one key displaces one host.
    private final long ownKey;

    /// @param patience how long to try again while paths refuse a command as inaccessible
    Fence(Platform platform, Via via, Duration patience, Supplier<NamespaceInfo> info, UUID hostId) {
        this.platform = platform;
        this.via = via;
        this.patience = patience;
        this.info = info;
        this.hostId = hostId;
        long mixed = hostId.getMostSignificantBits() ^ hostId.getLeastSignificantBits();
        ownKey = mixed == 0 ? 1 : mixed;
    }

    /// One that keeps to a single connection.
    static Fence through(NamespaceView view, Platform platform, UUID hostId) {
        return new Fence(platform, () -> List.of(view), Duration.ZERO, view::info, hostId);
    }

    /// Whether the target announces reservations, and shares them between its ports.
    public boolean isSupported() {
        return info.get().canFence();
    }

    /// Whether it also takes the commands that it announces.
    public boolean works() throws IOException {
        return isSupported() && reportIfAny().isPresent();
    }

    private Optional<ReservationReport> reportIfAny() throws IOException {
        try {
            return Optional.of(report());
        } catch (StatusException e) {
            if (e.status().is(Status.INVALID_OPCODE)) {
                return Optional.empty();
            }
            throw e;
        }
    }

    /// In place of [#seize] where ports do not share reservations: removes another host's from the ports in use.
    public void clearLeftover() throws IOException {
        for (NamespaceView view : via.get()) {
            Fence port = through(view, platform, hostId);
            if (!port.isSupported()
                    && new NamespaceAdmin(view.connection().controller)
                            .takesReservations(view.info().details())
                    && port.reportIfAny()
                            .filter(report -> report.type().isPresent() && !isOurs(report))
                            .isPresent()) {
                port.clear();
            }
        }
    }

    private int capabilities() {
        return info.get().details().reservationCapabilities();
    }

    /// Takes the reservation from whoever has it. Once this returns, no other host's write can land.
    ///
    /// @return whether the namespace was reserved already
    public boolean seize() throws IOException {
        long key = register();
        ReservationReport report = report();
        Optional<Registrant> holder =
                report.registrants().stream().filter(Registrant::holder).findAny();
        // If it is ours, that may be by a preempt whose answer was lost. Targets answer this only after its aborts.
        if (report.type().isEmpty() || isOurs(report)) {
            run(ReservationCommand.of(Action.ACQUIRE, key, 0).withType(WRITE_EXCLUSIVE));
        } else {
            // A reservation of all registrants has no one holder, and is preempted with the key zero.
            boolean shared = report.type().orElseThrow().isHeldByAllRegistrants();
            long victim = shared ? 0 : holder.map(Registrant::key).orElse(0L);
            preempt(key, victim);
        }
        ReservationReport after = report();
        if (!isOurs(after)) {
            throw new IOException("another host took the reservation at the same time");
        }
        // One that is about to reserve again, on a word that has just gone stale, must find that it cannot.
        for (Registrant other : after.registrants()) {
            if (other.key() != key && other.key() != 0) {
                attempt(ReservationCommand.of(Action.PREEMPT, key, other.key()).withType(WRITE_EXCLUSIVE));
            }
        }
        return report.type().isPresent();
    }

    /// A plain preempt does not wait for the commands that the loser has at the target, so they are waited out.
    private void preempt(long key, long victim) throws IOException {
        try {
            run(ReservationCommand.of(Action.PREEMPT_AND_ABORT, key, victim).withType(WRITE_EXCLUSIVE));
        } catch (StatusException e) {
            if (!e.status().is(Status.INVALID_FIELD)) {
                throw e;
            }
            NamespaceView path = via.get().getFirst();
            try {
                run(ReservationCommand.of(Action.PREEMPT, key, victim).withType(WRITE_EXCLUSIVE));
            } finally {
                // Even without an answer: the next attempt would find the reservation ours, and not wait.
                platform.sleep(path.connection().writer.timeToQuiesce());
            }
        }
    }

    /// What has become of a reservation that this host had. Only a loss of power takes the generation back to zero, and
    /// every registration and preempt since has raised it.
    Finding judge() throws IOException {
        if (!isSupported()) {
            return Finding.UNSUPPORTED;
        }
        ReservationReport report = report();
        if (isOurs(report)) {
            return Finding.HELD;
        }
        int own = self(report).isPresent() ? 1 : 0;
        if (report.type().isPresent() || report.registrants().size() > own || report.generation() > own) {
            return Finding.TAKEN;
        }
        return own == 0 ? Finding.BLANK : Finding.REGISTERED;
    }

    /// The first half of getting a forgotten reservation back. Whether it worked is for [#judge] to say.
    void registerAgain() throws IOException {
        attempt(registration());
    }

    /// The second half, which displaces no one.
    void acquireAgain() throws IOException {
        attempt(ReservationCommand.of(Action.ACQUIRE, ownKey, 0).withType(WRITE_EXCLUSIVE));
    }

    public boolean isHeld() throws IOException {
        return isOurs(report());
    }

    private boolean isOurs(ReservationReport report) {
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
        run(registration());
        return ownKey;
    }

    private ReservationCommand registration() {
        ReservationCommand register = ReservationCommand.of(Action.REGISTER, 0, ownKey);
        return (capabilities() & ReservationType.PERSISTENCE) != 0 ? register.persisting() : register;
    }

    private Optional<Registrant> self(ReservationReport report) {
        return report.registrants().stream()
                .filter(registrant -> registrant.hostId().equals(hostId))
                .findAny();
    }

    public ReservationReport report() throws IOException {
        int room = 8;
        while (true) {
            int length = ReservationReport.lengthFor(room);
            byte[] bytes =
                    execute(ReservationReport.command(length), new byte[length]).data();
            if (ReservationReport.countIn(bytes) <= room) {
                return ReservationReport.parse(bytes);
            }
            room = ReservationReport.countIn(bytes);
        }
    }

    private void run(ReservationCommand command) throws IOException {
        execute(command.command(), command.data());
    }

    /// No notice announces the start of an ANA transition. A command that a path refuses has had no effect.
    private Reply execute(Command command, byte[] data) throws IOException {
        long deadline = platform.nanoTime() + patience.toNanos();
        for (int turn = 0; ; turn++) {
            List<NamespaceView> views = via.get();
            NamespaceView view = views.get(turn % views.size());
            try {
                return view.execute(command, data);
            } catch (StatusException e) {
                if (!e.status().isPathRelated() || platform.nanoTime() - deadline >= 0) {
                    throw e;
                }
                view.connection().requestRescan();
                platform.sleep(RETRY);
            }
        }
    }

    /// Runs a command that the target is free to refuse.
    private void attempt(ReservationCommand command) throws IOException {
        try {
            run(command);
        } catch (StatusException e) {
            if (Connection.showsStaleView(e.status())
                    || !(e.status().doNotRetry() || e.status().is(Status.RESERVATION_CONFLICT))) {
                throw e;
            }
        }
    }
}
