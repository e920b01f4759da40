package io.weft.agent.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.weft.agent.internal.Pool.Usage;
import io.weft.agent.internal.Pool.Volume;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Answer;
import io.weft.crds.NvmeVolume.Answer.Outcome;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The subsystem on this server. It has no clock, thread or API server: one thread calls it.
final class Subsystem {
    private static final Logger log = LoggerFactory.getLogger(Subsystem.class);
    private static final String FILE = "fabric";
    private static final String MADE = "subsystem";

    /// @param usage empty if the pool cannot be used
    record Health(Optional<Usage> usage, boolean reservations, List<String> troubles) {}

    private final StateFolder state;
    private final Nqn nqn;
    private final String serial;
    private final Pool pool;
    private final Exporter exporter;
    private final Volumes volumes;
    private Fabric fabric;

    /// Present while all that is known of the pool is as the last repair found it, or as it has been changed since.
    private Optional<Usage> usage = Optional.empty();

    /// The subsystem as it was before a restart, if there was one.
    static Optional<Subsystem> stored(Server server, StateFolder state) throws IOException {
        Optional<Fabric> fabric = state.read(FILE, Fabric.class);
        return fabric.isEmpty() ? Optional.empty() : Optional.of(new Subsystem(server, state, fabric.get()));
    }

    static Subsystem begin(Server server, StateFolder state, Fabric fabric) throws IOException {
        var subsystem = new Subsystem(server, state, fabric);
        state.write(FILE, fabric);
        return subsystem;
    }

    private Subsystem(Server server, StateFolder state, Fabric fabric) throws IOException {
        this.state = state;
        this.fabric = fabric;
        nqn = new Nqn(fabric.nqn());
        serial = "weft-"
                + UUID.nameUUIDFromBytes(fabric.nqn().getBytes(UTF_8))
                        .toString()
                        .replace("-", "")
                        .substring(0, 12);
        pool = server.pool(serial + "-");
        exporter = server.exporter(nqn, serial + "-", state);
        volumes = new Volumes(pool, exporter, state);
    }

    /// Stores what the next repair is to bring about, and says whether that is news.
    boolean follow(Fabric next) throws IOException {
        if (!next.nqn().equals(fabric.nqn())) {
            throw new BadInputException(
                    "the agent's state is that of " + nqn + "; give another NQN another state folder");
        }
        if (next.equals(fabric)) {
            return false;
        }
        state.write(FILE, next);
        fabric = next;
        return true;
    }

    /// Makes the server match the state. The ports come last, so that no host sees a subsystem without its volumes.
    Health repair() {
        var troubles = new ArrayList<String>();
        boolean reservations = false;
        usage = Optional.empty();
        try {
            Usage found = pool.open();
            claim();
            volumes.repair(troubles::add);
            reservations = exporter.hasReservations();
            usage = Optional.of(found);
            exporter.admit(fabric, troubles::add);
            exporter.listen(fabric, troubles::add);
        } catch (IOException | BadInputException e) {
            troubles.addFirst(Calls.describe(e));
        }
        return new Health(usage, reservations, troubles);
    }

    /// The note covers a kill before the subsystem has its serial number, and the number a lost state folder.
    private void claim() throws IOException {
        Optional<String> present = exporter.serial();
        if (present.isEmpty()) {
            state.note(List.of(MADE));
        } else if (!present.get().equals(serial) && !state.made().contains(MADE)) {
            throw new IOException(
                    "the server has a subsystem " + nqn + " that the agent did not make; choose another NQN");
        }
        exporter.open(serial);
        state.forget(List.of(MADE));
    }

    void reclaim() throws IOException {
        pool.reclaim();
    }

    int volumeCount() {
        return volumes.count();
    }

    /// Whether the record asks for something. Only the controller's own word counts, and it confirms each of its writes
    /// in the status: a record from a backup may show a deletion that is long past.
    static boolean asks(NvmeVolume record) {
        NvmeVolume.Status status = record.status();
        return record.getSpec().phase() != Phase.READY
                && record.getMetadata().getGeneration().equals(status.observedGeneration())
                && status.condition(NvmeVolume.RESTORED).isEmpty()
                && status.answer() == null;
    }

    Answer serve(Spec request) {
        try {
            List<String> troubles = usage.isEmpty() ? repair().troubles() : List.of();
            if (usage.isEmpty()) {
                return refusal(Outcome.FAILED, troubles.getFirst());
            }
            if (request.type() == NvmeVolume.Type.REQUEST) {
                return measure(idOf(request.source()), request.capacityBytes());
            }
            UUID id = idOf(request.handle());
            if (request.phase() == Phase.DELETING) {
                volumes.delete(id);
                log.info("Deleted {}", id);
                return new Answer(Outcome.DONE, null, 0, false);
            }
            return create(id, request);
        } catch (IOException | BadInputException e) {
            // The step may have been carried out all the same, so look again before the next.
            usage = Optional.empty();
            log.warn("Cannot serve {}: {}", requireNonNullElse(request.handle(), "a request"), Calls.describe(e));
            return refusal(Outcome.FAILED, Calls.describe(e));
        }
    }

    private Answer create(UUID id, Spec request) throws IOException {
        boolean snapshot = request.type() == NvmeVolume.Type.SNAPSHOT;
        Optional<UUID> source = Optional.ofNullable(request.source()).map(this::idOf);
        if (volumes.remembered(id).isEmpty()) {
            if (usage.orElseThrow().isFilling()) {
                return refusal(Outcome.FULL, usage.orElseThrow().advice());
            }
            if (!snapshot && !volumes.hasFreeNumber()) {
                return refusal(
                        Outcome.FULL, "it has " + Exporter.MAX_NSID + " volumes, the most it can; add a subsystem");
            }
            if (source.isPresent() && volumes.find(source.get()).isEmpty()) {
                return missing(source.get());
            }
        }
        Volume made = volumes.create(id, request.capacityBytes(), source, snapshot);
        log.info("Created {}", id);
        return done(made);
    }

    private Answer measure(UUID id, long leastBytes) throws IOException {
        Optional<Volume> volume = volumes.find(id);
        if (volume.isEmpty()) {
            return missing(id);
        }
        if (!volume.get().snapshot()) {
            if (leastBytes > volume.get().bytes() && usage.orElseThrow().isFilling()) {
                return refusal(Outcome.FULL, usage.orElseThrow().advice());
            }
            volumes.grow(id, leastBytes);
        }
        return done(volumes.remembered(id).orElseThrow());
    }

    /// Nothing else of a record ever reaches a name on the server.
    private UUID idOf(@Nullable String text) {
        VolumeHandle handle = VolumeHandle.parse(requireNonNullElse(text, ""));
        if (!handle.isOn(nqn)) {
            throw new BadInputException("the volume " + handle + " is not on " + nqn);
        }
        String digits = handle.namespaceId().replace("-", "");
        return new UUID(HexFormat.fromHexDigitsToLong(digits, 0, 16), HexFormat.fromHexDigitsToLong(digits, 16, 32));
    }

    private static Answer done(Volume volume) {
        return new Answer(Outcome.DONE, null, volume.bytes(), volume.snapshot());
    }

    private static Answer missing(UUID id) {
        return refusal(Outcome.MISSING, "the pool has no volume " + id);
    }

    private static Answer refusal(Outcome outcome, String why) {
        return new Answer(outcome, why, 0, false);
    }
}
