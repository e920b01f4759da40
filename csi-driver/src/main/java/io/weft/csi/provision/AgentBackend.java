package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.AgentStatus;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Answer;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.Backend.Ability;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.LockSupport;

/// A subsystem that `weft agent` manages. The agent opens no port: it watches the entries, and answers in their status.
final class AgentBackend implements Backend {
    /// A pool can be slow on a busy server. This is still within the sidecars' timeout.
    private static final Duration PATIENCE = Duration.ofSeconds(90);

    /// How many calls may wait that long for one agent. The rest give up once it has been silent for [#BRIEFLY].
    private static final int PATIENT_CALLS = 4;

    private static final Duration BRIEFLY = Duration.ofSeconds(5);
    private static final long FIRST_POLL_MILLIS = 5;
    private static final long LAST_POLL_MILLIS = 250;

    private final NvmeSubsystem subsystem;
    private final Ledger ledger;
    private final Line line;

    /// What the calls to one agent share.
    static final class Line {
        private final Semaphore patient = new Semaphore(PATIENT_CALLS);
        private volatile long heardNanos = System.nanoTime();
    }

    AgentBackend(NvmeSubsystem subsystem, Ledger ledger, Line line) {
        this.subsystem = subsystem;
        this.ledger = ledger;
        this.line = line;
    }

    @Override
    public boolean can(Ability ability) {
        return ability == Ability.COPY || ability == Ability.GROW;
    }

    /// Volumes are thin, so one may be larger than what is free.
    @Override
    public Room room() {
        AgentStatus server = server();
        return isFilling() ? Room.NONE : new Room(server.freeBytes(), server.poolBytes());
    }

    private boolean isFilling() {
        return subsystem
                .status()
                .condition(AgentStatus.POOL_HAS_ROOM)
                .filter(room -> !room.holds())
                .isPresent();
    }

    @Override
    public Entry create(Order order) throws IOException {
        AgentStatus server = server();
        if (order.blockSize().orElse(server.blockSize()) != server.blockSize()) {
            throw new BadInputException("every volume of subsystem " + subsystem.name() + " has blocks of "
                    + server.blockSize() + " bytes; remove blockSize from the StorageClass");
        }
        var intent = new Spec(
                subsystem.name(),
                order.snapshot() ? NvmeVolume.Type.SNAPSHOT : NvmeVolume.Type.VOLUME,
                Phase.CREATING,
                possible(order.size().orDefault()),
                server.blockSize(),
                VolumeHandle.of(subsystem.nqn(), UUID.randomUUID().toString()).toString(),
                order.source().map(VolumeHandle::toString).orElse(null),
                List.of(),
                order.snapshot() ? null : server.reservations(),
                NvmeVolume.Backend.AGENT);
        return finish(ledger.add(order.entryName(), intent));
    }

    private long possible(Size size) {
        AgentStatus server = server();
        long bytes = size.inBlocksOf(server.unitBytes());
        if (bytes > server.poolBytes()) {
            throw Calls.refusal(
                    Status.OUT_OF_RANGE,
                    "a volume of subsystem " + subsystem.name() + " can have at most " + server.poolBytes()
                            + " bytes, the size of its thin pool; ask for less");
        }
        return bytes;
    }

    @Override
    public Entry resume(Order order, Entry unfinished) throws IOException {
        return finish(ask(unfinished, Phase.CREATING));
    }

    private Entry finish(Entry asked) throws IOException {
        Entry answered = answered(asked);
        Answer answer = answered.answer().orElseThrow();
        if (answer.outcome() == Answer.Outcome.DONE) {
            return ledger.update(
                    answered, answered.spec().withCapacity(answer.bytes()).in(Phase.READY));
        }
        // The caller takes a refusal as final, and will never ask for a delete.
        if (answer.outcome() != Answer.Outcome.FAILED) {
            delete(answered);
        }
        throw refusal(answer);
    }

    @Override
    public void delete(Entry entry) throws IOException {
        if (entry.spec().type() == NvmeVolume.Type.REQUEST) {
            ledger.remove(entry);
            return;
        }
        Entry answered = answered(ask(entry, Phase.DELETING));
        Answer answer = answered.answer().orElseThrow();
        if (answer.outcome() != Answer.Outcome.DONE) {
            throw refusal(answer);
        }
        ledger.remove(answered);
    }

    /// Writing an entry wipes its answer. The agent can do anything twice.
    private Entry ask(Entry entry, Phase phase) throws IOException {
        return ledger.update(
                entry, entry.spec().withBackend(NvmeVolume.Backend.AGENT).in(phase));
    }

    @Override
    public void grow(VolumeHandle handle, long bytes) throws IOException {
        var _ = request(handle, possible(new Size(bytes, Size.ANY.most())))
                .orElseThrow(() -> Provisioning.notFound(handle));
    }

    @Override
    public Optional<Extent> volume(VolumeHandle handle) throws IOException {
        return original(handle).filter(extent -> !extent.snapshot());
    }

    @Override
    public Optional<Extent> original(VolumeHandle handle) throws IOException {
        return request(handle, 0);
    }

    /// Through an entry of its own, because the volume's may have been lost in a restore.
    private Optional<Extent> request(VolumeHandle handle, long leastBytes) throws IOException {
        int blockSize = server().blockSize();
        Entry asked = ledger.add(
                "request." + UUID.randomUUID(),
                new Spec(
                        subsystem.name(),
                        NvmeVolume.Type.REQUEST,
                        Phase.CREATING,
                        leastBytes,
                        blockSize,
                        null,
                        handle.toString(),
                        List.of(),
                        null,
                        NvmeVolume.Backend.AGENT));
        try {
            Answer answer = answered(asked).answer().orElseThrow();
            return switch (answer.outcome()) {
                case DONE -> Optional.of(new Extent(answer.bytes(), blockSize, answer.snapshot()));
                case MISSING -> Optional.empty();
                case FULL, FAILED -> throw refusal(answer);
            };
        } finally {
            Optional<Entry> left = ledger.get(asked.name());
            if (left.isPresent()) {
                ledger.remove(left.get());
            }
        }
    }

    /// The sidecars have only so many workers for all subsystems, so few may wait for an agent that answers nobody.
    private Entry answered(Entry asked) throws IOException {
        boolean patient = line.patient.tryAcquire();
        try {
            long began = System.nanoTime();
            if (patient && line.patient.availablePermits() == PATIENT_CALLS - 1) {
                line.heardNanos = began;
            }
            Entry entry = asked;
            for (long pause = FIRST_POLL_MILLIS;
                    entry.answer().isEmpty();
                    pause = Math.min(pause * 5 / 4 + 1, LAST_POLL_MILLIS)) {
                long now = System.nanoTime();
                if (now - began > PATIENCE.toNanos() || (!patient && now - line.heardNanos > BRIEFLY.toNanos())) {
                    throw unanswered();
                }
                LockSupport.parkNanos(Duration.ofMillis(pause).toNanos());
                entry = ledger.get(asked.name())
                        .filter(current -> current.spec().equals(asked.spec()))
                        .orElseThrow(
                                () -> Calls.refusal(Status.ABORTED, "another call has just changed " + asked.name()));
            }
            line.heardNanos = System.nanoTime();
            return entry;
        } finally {
            if (patient) {
                line.patient.release();
            }
        }
    }

    private AgentStatus server() {
        return Optional.ofNullable(subsystem.status().agent()).orElseThrow(this::unanswered);
    }

    private RuntimeException unanswered() {
        return Calls.refusal(
                Status.UNAVAILABLE,
                "the agent of subsystem " + subsystem.name() + " has not answered; check 'weft agent' on its server");
    }

    private RuntimeException refusal(Answer answer) {
        Status status = switch (answer.outcome()) {
            case MISSING -> Status.NOT_FOUND;
            case FULL -> Status.RESOURCE_EXHAUSTED;
            case DONE, FAILED -> Status.UNAVAILABLE;
        };
        return Calls.refusal(status, "subsystem " + subsystem.name() + ": " + answer.message());
    }
}
