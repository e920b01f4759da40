package io.weft.csi.provision;

import static io.weft.csi.rpc.Calls.refusal;

import io.grpc.Status;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Limits;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.VolumeHandle;
import io.weft.csi.host.Host;
import io.weft.csi.provision.Backend.Ability;
import io.weft.csi.provision.Backend.Extent;
import io.weft.csi.provision.internal.Gate;
import io.weft.csi.provision.internal.GroupId;
import io.weft.csi.provision.internal.GroupSnapshots;
import io.weft.csi.provision.internal.Mandate;
import io.weft.csi.rpc.Calls;
import io.weft.csi.rpc.InFlight;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Executors;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The life cycle of volumes and snapshots. Every method may be called again after a crash at any point in it.
public final class Provisioning {
    private static final Logger log = LoggerFactory.getLogger(Provisioning.class);

    private final InFlight inFlight = new InFlight();
    private final Host host;
    private final Ledger ledger;
    private final Mandate mandate;
    private final Backends backends;

    /// With connections of their own, so that no attach waits behind long copies.
    private final Backends gates;

    private final Ownership ownership;
    private final Rooms rooms;
    private final Groups groups;

    public Provisioning(Host host, Ledger ledger) {
        this(host, ledger, Mandate.SOLE);
    }

    /// For one of several controllers. It is for Weft's own use.
    public Provisioning(Host host, Ledger ledger, Mandate mandate) {
        this.host = host;
        this.ledger = ledger;
        this.mandate = mandate;
        backends = new Backends(host, ledger, mandate);
        gates = new Backends(host, ledger, mandate);
        groups = new Groups(this, host, ledger, backends, inFlight);
        ownership = new Ownership(host, ledger);
        rooms = new Rooms(subsystem -> backends.of(subsystem, Backend::room));
    }

    public Entry create(NvmeSubsystem subsystem, Order order) throws IOException {
        try (var _ = inFlight.claim(order.entryName())) {
            Optional<Entry> earlier = ledger.get(order.entryName());
            if (earlier.isPresent() && earlier.get().spec().phase() == Phase.DELETING) {
                delete(earlier.get());
                earlier = Optional.empty();
            }
            if (earlier.isPresent() && !order.isMetBy(earlier.get(), subsystem.name())) {
                throw refusal(
                        Status.ALREADY_EXISTS,
                        Printable.quote(order.name()) + " exists with another size, block size, source or subsystem");
            }
            if (earlier.isEmpty()) {
                return createOrUndo(subsystem, order, Optional.empty());
            }
            Entry begun = ownership.settled(subsystem, earlier.get());
            return begun.isReady() ? begun : createOrUndo(subsystem, order, Optional.of(begun));
        }
    }

    private Entry createOrUndo(NvmeSubsystem subsystem, Order order, Optional<Entry> begun) throws IOException {
        try {
            Entry entry = begun.isPresent()
                    ? backends.of(subsystem, begun.get(), backend -> backend.resume(order, begun.get()))
                    : backends.of(subsystem, backend -> backend.create(fittedToSource(subsystem, backend, order)));
            log.info("Created {} as {}", entry.name(), entry.handle());
            return entry;
        } catch (RuntimeException e) {
            if (isFinal(e)) {
                Optional<Entry> left = ledger.get(order.entryName());
                if (left.isPresent() && !left.get().isReady()) {
                    delete(left.get());
                }
            }
            throw e;
        } finally {
            rooms.changed(subsystem.name());
        }
    }

    /// The caller takes a refusal as final, and will never ask for a delete.
    static boolean isFinal(RuntimeException failure) {
        return failure instanceof BadInputException || Targets.isRefusal(failure);
    }

    void roomChanged(NvmeSubsystem subsystem) {
        rooms.changed(subsystem.name());
    }

    /// It is for Weft's own use.
    public GroupSnapshots groups() {
        return groups;
    }

    /// A copy has its source's block size, and at least its size.
    static Order fittedToSource(NvmeSubsystem subsystem, Backend backend, Order order) throws IOException {
        if (order.source().isEmpty()) {
            return order;
        }
        if (!backend.can(Ability.COPY)) {
            throw new BadInputException("NVMe has no standard command to copy a namespace, and " + subsystem.name()
                    + " is not a Weft target; snapshots and clones need one, or an agent");
        }
        VolumeHandle source = order.source().get();
        if (!source.isOn(subsystem.nqn())) {
            throw new BadInputException("the source is on another subsystem than " + subsystem.name()
                    + "; use a StorageClass of the source's subsystem");
        }
        Extent original = backend.original(source).orElseThrow(() -> notFound(source));
        int blockSize = original.blockSize();
        if (order.blockSize().orElse(blockSize) != blockSize) {
            throw new BadInputException("the source has blocks of " + blockSize + " bytes, and so must its copy");
        }
        Size size = order.size().fitting(original.bytes(), "the source");
        return new Order(order.name(), order.snapshot(), size, Optional.of(blockSize), order.source());
    }

    /// Readies a new volume for writers that share it. They take no reservation, so none may be left from an earlier
    /// owner.
    public void share(NvmeSubsystem subsystem, Entry entry) {
        if (Boolean.TRUE.equals(entry.spec().reservations())) {
            var _ = backends.of(subsystem, entry, backend -> {
                backend.unreserve(entry.handle());
                return entry;
            });
        }
    }

    /// Whether a volume is known to have started as zeros.
    public static boolean beganEmpty(NvmeSubsystem subsystem, Entry entry) {
        return entry.source().isEmpty()
                && (entry.spec().type() == NvmeVolume.Type.VOLUME || !PoolBackend.adopts(subsystem));
    }

    /// Does nothing unless Weft made a volume or a snapshot, whichever is asked, under this very ID: neither a
    /// namespace that it did not provision is deleted, nor the next owner's use of one.
    public void delete(VolumeHandle handle, boolean snapshot) throws IOException {
        for (Entry holder : snapshot ? snapshots(handle) : ownership.toDelete(handle)) {
            GroupId.ofEntry(holder.name()).ifPresent(group -> {
                throw new BadInputException("the snapshot is part of group snapshot " + group + "; delete that");
            });
            ownership.requireDetached(holder);
            deleteIfUnchanged(holder);
        }
    }

    /// The ready snapshot with this ID. One whose entry was lost is found on its subsystem.
    public Optional<Entry> findSnapshot(VolumeHandle handle) throws IOException {
        return snapshots(handle).stream().filter(Entry::isReady).findFirst();
    }

    /// Only Weft makes snapshots, so a subsystem's word that a namespace is one is enough to write its entry anew.
    List<Entry> snapshots(VolumeHandle handle) throws IOException {
        List<Entry> holders = ledger.holders(handle);
        if (!holders.isEmpty() && holders.stream().noneMatch(Provisioning::isRestoredUnfinishedSnapshot)) {
            return holders.stream()
                    .filter(entry -> entry.isSnapshot() && entry.spec().phase() != Phase.CREATING)
                    .toList();
        }
        NvmeSubsystem subsystem = host.subsystemOf(handle);
        Optional<Extent> found =
                backends.of(subsystem, backend -> backend.original(handle)).filter(Extent::snapshot);
        if (found.isEmpty()) {
            return List.of();
        }
        if (!holders.isEmpty()) {
            return List.of(
                    ledger.update(holders.getFirst(), holders.getFirst().spec().in(Phase.READY)));
        }
        var spec = new NvmeVolume.Spec(
                subsystem.name(),
                NvmeVolume.Type.SNAPSHOT,
                Phase.READY,
                found.get().bytes(),
                found.get().blockSize(),
                handle.toString(),
                null,
                List.of(),
                null);
        return List.of(ledger.add("found." + Target.idOf(handle), spec));
    }

    private static boolean isRestoredUnfinishedSnapshot(Entry entry) {
        return entry.restored() && entry.isSnapshot() && entry.spec().phase() == Phase.CREATING;
    }

    void deleteIfUnchanged(Entry seen) throws IOException {
        try (var _ = inFlight.claim(seen.name())) {
            Optional<Entry> current = ledger.get(seen.name());
            if (current.isPresent() && !current.get().equals(seen)) {
                throw refusal(Status.ABORTED, "another call has just changed " + seen.name());
            }
            if (current.isPresent()) {
                delete(seen);
            }
        }
    }

    void delete(Entry entry) {
        NvmeSubsystem subsystem = subsystemOf(entry);
        boolean touchesData = entry.spec().handle() != null
                && (entry.spec().type() != NvmeVolume.Type.POOL_VOLUME
                        || entry.spec().phase() != Phase.CREATING);
        var _ = backends.of(subsystem, entry, backend -> {
            if (touchesData) {
                ownership.requireUnwanted(subsystem, entry, backend);
            }
            backend.delete(entry);
            return entry;
        });
        rooms.changed(subsystem.name());
        log.info("Deleted {}", entry.name());
    }

    /// By NQN where it is known, since the name may have passed to another subsystem.
    private NvmeSubsystem subsystemOf(Entry entry) {
        return entry.spec().handle() == null
                ? host.subsystemNamed(entry.spec().subsystem())
                : host.subsystemOf(entry.handle());
    }

    /// Finishes the deletions that a crash cut short, and undoes the creations from before `abandonedBefore`,
    /// whose callers never came back. It clears away nothing on the word of a backup.
    void sweep(Instant abandonedBefore) throws IOException {
        mandate.confirm();
        var bySubsystem = ledger.list().stream()
                .collect(Collectors.groupingBy(entry -> entry.spec().subsystem()));
        try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
            bySubsystem
                    .values()
                    .forEach(entries -> threads.execute(() -> entries.forEach(entry -> sweep(entry, abandonedBefore))));
        }
    }

    private void sweep(Entry entry, Instant abandonedBefore) {
        try {
            if (entry.restored()) {
                ledger.markRestored(entry);
            } else if (entry.spec().phase() == Phase.DELETING
                    || (!entry.isReady()
                            && entry.created().isBefore(abandonedBefore)
                            && !ownership.settled(subsystemOf(entry), entry).isReady())) {
                Optional<GroupId> group = GroupId.ofEntry(entry.name());
                if (group.isEmpty() || entry.spec().phase() == Phase.DELETING) {
                    deleteIfUnchanged(entry);
                } else {
                    try (var _ = inFlight.claim(entry.name())) {
                        groups.undo(group.get());
                    }
                }
            }
        } catch (IOException | RuntimeException e) {
            log.warn("Cannot clear away {} yet: {}", entry.name(), Calls.describe(e));
        }
    }

    /// Makes the volume at least as large as `size` asks, and returns its size.
    public long expand(VolumeHandle handle, Size size) throws IOException {
        Optional<String> name = find(handle).map(Entry::name);
        try (var _ = inFlight.claim(name.orElseGet(handle::toString))) {
            NvmeSubsystem subsystem = host.subsystemOf(handle);
            long bytes = backends.of(subsystem, backend -> grow(subsystem, backend, handle, size));
            rooms.changed(subsystem.name());
            Optional<Entry> entry = find(handle);
            if (entry.isPresent() && entry.get().spec().capacityBytes() != bytes) {
                ledger.update(entry.get(), entry.get().spec().withCapacity(bytes));
            }
            return bytes;
        }
    }

    private static long grow(NvmeSubsystem subsystem, Backend backend, VolumeHandle handle, Size size)
            throws IOException {
        Extent volume = backend.volume(handle).orElseThrow(() -> notFound(handle));
        if (volume.bytes() >= size.least()) {
            return volume.bytes();
        }
        if (!backend.can(Ability.GROW)) {
            throw refusal(
                    Status.UNAVAILABLE,
                    "NVMe has no standard command to resize a namespace; grow " + handle.namespaceId() + " to "
                            + size.least() + " bytes on " + subsystem.name() + ", and the volume will follow");
        }
        backend.grow(handle, size.inBlocksOf(volume.blockSize()));
        return backend.volume(handle).orElseThrow(() -> notFound(handle)).bytes();
    }

    /// Changes the limits that are given. The nodes that have the volume follow its entry.
    public void limit(VolumeHandle handle, Limits change) throws IOException {
        Optional<Entry> found = find(handle).filter(entry -> !entry.isSnapshot());
        if (found.isEmpty()) {
            throw sizeOnTarget(handle).isEmpty()
                    ? notFound(handle)
                    : new BadInputException(
                            "the volume has no NvmeVolume to keep its limits; set them in the volumeAttributes of its PersistentVolume");
        }
        try (var _ = inFlight.claim(found.get().name())) {
            Entry entry = find(handle).orElseThrow(() -> notFound(handle));
            Limits limits = change.over(Objects.requireNonNullElse(entry.spec().limits(), Limits.UNSAID));
            amend(entry, entry.spec().withLimits(limits));
        }
    }

    /// Records that nodes keep LUKS2 on the volume, or did on the snapshot's source.
    public Entry noteEncrypted(Entry entry) throws IOException {
        return amend(entry, entry.spec().withEncryption());
    }

    /// An API server drops, without a word, the fields that its definition lacks.
    private Entry amend(Entry entry, NvmeVolume.Spec spec) throws IOException {
        Entry amended = spec.equals(entry.spec()) ? entry : ledger.update(entry, spec);
        if (!amended.spec().equals(spec)) {
            throw refusal(
                    Status.UNAVAILABLE,
                    "the definition of NvmeVolume is an earlier release's; apply charts/weft/crds, as docs/upgrade.md shows");
        }
        return amended;
    }

    /// The size of any volume, provisioned or static, as its target gives it.
    public Optional<Long> sizeOnTarget(VolumeHandle handle) {
        return backends.of(
                host.subsystemOf(handle), backend -> backend.volume(handle).map(Extent::bytes));
    }

    /// Whether the target knows Flexible Data Placement at all. Which handles a namespace has, a node finds out.
    public boolean offersPlacement(NvmeSubsystem subsystem) {
        return backends.of(subsystem, backend -> backend.can(Ability.PLACE));
    }

    /// It is for Weft's own use.
    public <T> T atGate(NvmeSubsystem subsystem, Gate.Work<T> work) {
        return gates.of(subsystem, backend -> work.at(backend.gate()));
    }

    public Room room(NvmeSubsystem subsystem) {
        return rooms.of(subsystem);
    }

    /// The ready entry with this handle.
    public Optional<Entry> find(VolumeHandle handle) throws IOException {
        return ledger.holders(handle).stream().filter(Entry::isReady).findFirst();
    }

    /// The ready entries, in order of name.
    public List<Entry> list() throws IOException {
        return ledger.list().stream().filter(Entry::isReady).toList();
    }

    public static RuntimeException notFound(VolumeHandle handle) {
        return refusal(
                Status.NOT_FOUND, "subsystem " + handle.subsystem() + " has no namespace " + handle.namespaceId());
    }
}
