package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.failure;
import static io.weft.doctor.internal.Words.list;
import static io.weft.doctor.internal.Words.ok;
import static io.weft.nvme.wire.ReservationType.WRITE_EXCLUSIVE;

import io.weft.doctor.Finding;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.Fence;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.ReservationReport.Registrant;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.BooleanSupplier;

/// Uses a scratch namespace as two nodes would: one reserves it and writes, and the other takes it over.
///
/// Reservations change through the first port alone. What the other ports then show and do tells whether they share
/// them.
final class Trial {
    /// Less than the time that a signal leaves a command.
    private static final Duration RELEASE_LIMIT = Duration.ofSeconds(15);

    private static final Duration RELEASE_RETRY = Duration.ofMillis(100);

    /// Stops a trial between its steps. To interrupt one would let its command land after the release.
    record Pace(BooleanSupplier stop) {
        void check() throws InterruptedIOException {
            if (stop.getAsBoolean()) {
                throw new InterruptedIOException("interrupted; the scratch namespace is not left reserved");
            }
        }
    }

    record Outcome(Fencing fencing, List<Finding> findings) {}

    private final List<Scratch> first;
    private final List<Scratch> second;
    private final Pace pace;
    private final List<Finding> findings = new ArrayList<>();
    private Fencing fencing;

    /// The hosts that may have a registration.
    private final List<List<Scratch>> registered = new ArrayList<>();

    /// Whether every port has shown the reservation, so that any will do to release it.
    private boolean seenEverywhere;

    /// @param second the same ports as `first` under another host's name, or none to leave the takeover out
    Trial(List<Scratch> first, List<Scratch> second, Fencing announced, Pace pace) {
        this.first = first;
        this.second = second;
        this.pace = pace;
        fencing = announced;
    }

    static String on(List<Scratch> paths) {
        return paths.size() == 1 ? paths.getFirst().port().toString() : "each of " + paths.size() + " paths";
    }

    /// @throws BadInputException if the namespace may be in use. Nothing has then been changed.
    Outcome run() throws IOException {
        var data = new DataTrial(first);
        requireFree();
        pace.check();
        String subject = Fencing.SUBJECT;
        try {
            if (fencing.reservations()) {
                reserve();
            }
            subject = "data";
            verify(data);
            subject = Fencing.SUBJECT;
            if (!second.isEmpty()) {
                takeOver();
            }
        } catch (InterruptedIOException e) {
            throw e;
        } catch (IOException e) {
            findings.add(failure(subject, Futures.reason(e) + "; see the target's log"));
        } finally {
            release();
        }
        return new Outcome(fencing, findings);
    }

    private void requireFree() throws IOException {
        int nsid = first.getFirst().namespace().info().nsid();
        if (first.getFirst().namespace().isReadOnly()) {
            throw new BadInputException("namespace " + nsid + " is write-protected; choose another with --nsid");
        }
        for (Scratch path : first) {
            List<Registrant> registrants = path.registrants();
            if (!registrants.isEmpty()) {
                throw new BadInputException("namespace " + nsid + " is reserved or registered by the host with ID "
                        + registrants.getFirst().hostId() + ", so it may be in use; choose another with --nsid");
            }
        }
    }

    private void reserve() throws IOException {
        registered.add(first);
        first.getFirst().fence().seize();
        boolean everywhere = true;
        for (Scratch path : first) {
            everywhere &= path.fence().isHeld();
        }
        seenEverywhere = everywhere;
    }

    private void verify(DataTrial data) throws IOException {
        findings.add(data.write(pace));
        pace.check();
        findings.add(data.zero());
        pace.check();
        findings.add(data.discard());
        data.blank();
        pace.check();
    }

    private void takeOver() throws IOException {
        Scratch winner = second.getFirst();
        ReservationReport before = winner.fence().report();
        registered.add(second);
        boolean aborts = preempt(winner, before);
        pace.check();

        int blockBytes = winner.namespace().blockBytes();
        var leaks = new ArrayList<Endpoint>();
        for (int i = 0; i < first.size(); i++) {
            // Zeros, so that the namespace ends blank.
            byte[] kept = new byte[blockBytes];
            second.get(i).io().write(0, kept);
            boolean accepted = first.get(i).tryToWrite(DataTrial.noise(blockBytes));
            if (accepted || !Arrays.equals(second.get(i).io().read(0, blockBytes), kept)) {
                leaks.add(first.get(i).port());
                second.get(i).io().write(0, kept);
            }
            second.get(i).io().flush();
            pace.check();
        }
        boolean enforced = !leaks.contains(winner.port());
        Boolean shared = (first.size() > 1 && enforced) ? (seenEverywhere && leaks.isEmpty()) : null;
        fencing = new Fencing(true, before.persistent(), aborts, enforced, shared);
        findings.add(verdict(leaks));
    }

    /// As `Fence.seize` does, but it tells which command worked, and need not wait for a loser that is idle.
    private static boolean preempt(Scratch winner, ReservationReport before) throws IOException {
        long victim = before.registrants().stream()
                .filter(Registrant::holder)
                .findAny()
                .orElseThrow(() -> new IOException("the second host does not see the first one's reservation"))
                .key();
        long key = victim == 1 ? 2 : 1;
        winner.run(ReservationCommand.of(Action.REGISTER, 0, key));
        boolean aborts = true;
        try {
            winner.run(
                    ReservationCommand.of(Action.PREEMPT_AND_ABORT, key, victim).withType(WRITE_EXCLUSIVE));
        } catch (StatusException e) {
            if (!e.status().is(Status.INVALID_FIELD)) {
                throw e;
            }
            aborts = false;
            winner.run(ReservationCommand.of(Action.PREEMPT, key, victim).withType(WRITE_EXCLUSIVE));
        }
        if (!winner.fence().isHeld()) {
            throw new IOException("the target accepted a preempt, but the reservation did not move");
        }
        return aborts;
    }

    private Finding verdict(List<Endpoint> leaks) {
        if (!fencing.disproved()) {
            return ok(Fencing.SUBJECT, "a second host took over, and the loser's write was refused on " + on(first));
        }
        String seen = leaks.isEmpty()
                ? "not every port shows the reservation"
                : "after a takeover, the loser could still write through " + list(leaks);
        return failure(Fencing.SUBJECT, seen + "; the YAML turns fencing off");
    }

    /// Each host gives up its own registration. Clear would also remove that of a host that has come since.
    private void release() throws IOException {
        long deadline = System.nanoTime() + RELEASE_LIMIT.toNanos();
        for (int attempt = 0; !registered.isEmpty(); attempt++) {
            int port = seenEverywhere ? attempt % first.size() : 0;
            try {
                Fence fence = registered.getLast().get(port).fence();
                fence.release();
                if (fence.isHeld()) {
                    throw new IOException("the target does not release it");
                }
                registered.removeLast();
            } catch (IOException e) {
                if (System.nanoTime() - deadline > 0) {
                    throw new IOException(
                            "the scratch namespace may still be reserved: " + Futures.reason(e)
                                    + "; to free it, run 'weft attach --preempt' on it and stop that",
                            e);
                }
                pause();
            }
        }
    }

    private static void pause() throws InterruptedIOException {
        try {
            Thread.sleep(RELEASE_RETRY);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted; the scratch namespace may still be reserved");
        }
    }
}
