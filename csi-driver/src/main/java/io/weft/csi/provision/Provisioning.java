package io.weft.csi.provision;

import static io.weft.csi.rpc.Calls.refusal;

import io.grpc.Status;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.VolumeHandle;
import io.weft.csi.host.Host;
import io.weft.csi.rpc.Calls;
import io.weft.csi.rpc.InFlight;
import io.weft.nvme.BadInputException;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.text.Printable;
import io.weft.nvme.wire.IdentifyController.Flag;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The life cycle of volumes and snapshots. Every method may be called again after a crash at any point in it.
public final class Provisioning {
    private static final Logger log = LoggerFactory.getLogger(Provisioning.class);

    private final InFlight inFlight = new InFlight();
    private final Host host;
    private final Ledger ledger;
    private final Targets targets;
    private final Provisioner creating;
    private final Provisioner pool;

    public Provisioning(Host host, Ledger ledger) {
        this.host = host;
        this.ledger = ledger;
        targets = new Targets(host);
        creating = new CreatingProvisioner(ledger);
        pool = new PoolProvisioner(ledger);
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
            Optional<Entry> begun = earlier;
            return begun.filter(Entry::isReady)
                    .orElseGet(() -> targets.with(subsystem, target -> createOrUndo(target, order, begun)));
        }
    }

    private Entry createOrUndo(Target target, Order order, Optional<Entry> begun) throws IOException {
        try {
            Entry entry = begun.isPresent()
                    ? provisionerOf(begun.get()).resume(target, order, begun.get())
                    : provisionerFor(target, order).create(target, fittedToSource(target, order));
            log.info("Created {} as {}", entry.name(), entry.handle());
            return entry;
        } catch (StatusException | BadInputException refused) {
            if (refused instanceof StatusException status && !Targets.isFinal(status)) {
                throw refused;
            }
            // The caller takes a refusal as final, and will never ask for a delete.
            Optional<Entry> left = ledger.get(order.entryName());
            if (left.isPresent() && !left.get().isReady()) {
                provisionerOf(left.get()).delete(target, left.get());
            }
            throw refused;
        }
    }

    private Provisioner provisionerFor(Target target, Order order) {
        if (order.source().isEmpty()) {
            return provisionerFor(target);
        }
        if (!target.admin().isWeftTarget()) {
            throw new BadInputException("NVMe has no standard command to copy a namespace, and " + target.name()
                    + " is not a Weft target; snapshots and clones need one");
        }
        return creating;
    }

    private Provisioner provisionerFor(Target target) {
        if (!target.subsystem().getSpec().pool().isEmpty()) {
            return pool;
        }
        if (!target.admin().canManage()) {
            throw refusal(
                    Status.FAILED_PRECONDITION,
                    "subsystem " + target.name() + " offers host "
                            + host.self().identity().nqn()
                            + " no Namespace Management; make that host a manager on the target, or list existing"
                            + " namespaces in the NvmeSubsystem's spec.pool");
        }
        return creating;
    }

    private Provisioner provisionerOf(Entry entry) {
        return entry.spec().type() == NvmeVolume.Type.POOL_VOLUME ? pool : creating;
    }

    /// A copy has its source's block size, and at least its size.
    private Order fittedToSource(Target target, Order order) throws IOException {
        if (order.source().isEmpty()) {
            return order;
        }
        VolumeHandle source = order.source().get();
        if (!source.isOn(target.subsystem().nqn())) {
            throw new BadInputException("the source is on another subsystem than " + target.name()
                    + "; use a StorageClass of the source's subsystem");
        }
        IdentifyNamespace original = target.allocated(target.nsidOf(source).orElseThrow(() -> notFound(source)));
        int blockSize = original.blockBytes();
        if (order.blockSize().orElse(blockSize) != blockSize) {
            throw new BadInputException("the source has blocks of " + blockSize + " bytes, and so must its copy");
        }
        Size size = order.size().fitting(original.blocks() * blockSize, "the source");
        return new Order(order.name(), order.snapshot(), size, Optional.of(blockSize), order.source());
    }

    /// Readies a new volume for writers that share it. They take no reservation, so none may be left from an earlier
    /// owner.
    public void share(NvmeSubsystem subsystem, Entry entry) {
        if (Boolean.TRUE.equals(entry.spec().reservations())) {
            var _ = targets.with(subsystem, target -> {
                Contents.unreserve(target, Target.idOf(entry.handle()));
                return entry;
            });
        }
    }

    /// Whether a volume is known to have started as zeros.
    public static boolean beganEmpty(NvmeSubsystem subsystem, Entry entry) {
        return entry.source().isEmpty()
                && (entry.spec().type() == NvmeVolume.Type.VOLUME || !PoolProvisioner.adopts(subsystem));
    }

    /// Does nothing unless the ledger has the handle as a volume or as a snapshot, whichever is asked: a
    /// namespace that Weft did not provision is never deleted.
    public void delete(VolumeHandle handle, boolean snapshot) throws IOException {
        for (Entry holder : ledger.holders(handle)) {
            if (holder.isSnapshot() == snapshot && holder.spec().phase() != Phase.CREATING) {
                requireDetached(holder);
                deleteIfUnchanged(holder);
            }
        }
    }

    /// Kubernetes waits for this only with drivers that publish from the controller. A node that is still unmounting
    /// would hang on a namespace that is gone, or write into a pool namespace after it was zeroed.
    private void requireDetached(Entry entry) {
        List<String> nodes = ledger.nodesUsing(entry);
        if (!nodes.isEmpty()) {
            throw refusal(
                    Status.FAILED_PRECONDITION,
                    entry.name() + " is still attached to " + nodes.getFirst() + "; it is deleted once it is not");
        }
    }

    private void deleteIfUnchanged(Entry seen) throws IOException {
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

    private void delete(Entry entry) {
        // By NQN where it is known, since the name may have passed to another subsystem.
        NvmeSubsystem subsystem = entry.spec().handle() == null
                ? host.subsystemNamed(entry.spec().subsystem())
                : host.subsystemOf(entry.handle());
        var _ = targets.with(subsystem, target -> {
            provisionerOf(entry).delete(target, entry);
            return entry;
        });
        log.info("Deleted {}", entry.name());
    }

    /// Finishes the deletions that a crash cut short, and undoes the creations from before `abandonedBefore`,
    /// whose callers never came back.
    void sweep(Instant abandonedBefore) throws IOException {
        for (Entry entry : ledger.list()) {
            if (entry.spec().phase() == Phase.DELETING
                    || (!entry.isReady() && entry.created().isBefore(abandonedBefore))) {
                try {
                    deleteIfUnchanged(entry);
                } catch (RuntimeException e) {
                    log.warn("Cannot clear away {} yet: {}", entry.name(), Calls.describe(e));
                }
            }
        }
    }

    /// Makes the volume at least as large as `size` asks, and returns its size.
    public long expand(VolumeHandle handle, Size size) throws IOException {
        Optional<String> name = find(handle).map(Entry::name);
        try (var _ = inFlight.claim(name.orElseGet(handle::toString))) {
            long bytes = targets.with(host.subsystemOf(handle), target -> grow(target, handle, size));
            Optional<Entry> entry = find(handle);
            if (entry.isPresent() && entry.get().spec().capacityBytes() != bytes) {
                ledger.update(entry.get(), entry.get().spec().withCapacity(bytes));
            }
            return bytes;
        }
    }

    private static long grow(Target target, VolumeHandle handle, Size size) throws IOException {
        NamespaceInfo namespace = target.find(handle).orElseThrow(() -> notFound(handle));
        if (namespace.sizeBytes() >= size.least()) {
            return namespace.sizeBytes();
        }
        if (!target.admin().isWeftTarget()) {
            throw refusal(
                    Status.UNAVAILABLE,
                    "NVMe has no standard command to resize a namespace; grow " + handle.namespaceId() + " to "
                            + size.least() + " bytes on " + target.name() + ", and the volume will follow");
        }
        long bytes = size.inBlocksOf(namespace.blockBytes());
        target.requirePossible(bytes);
        target.admin().grow(namespace, bytes);
        return target.find(handle).orElseThrow(() -> notFound(handle)).sizeBytes();
    }

    /// The size of any volume, provisioned or static, as its target gives it.
    public Optional<Long> sizeOnTarget(VolumeHandle handle) {
        return targets.with(
                host.subsystemOf(handle), target -> target.find(handle).map(NamespaceInfo::sizeBytes));
    }

    /// Whether the target knows Flexible Data Placement at all. Which handles a namespace has, a node finds out.
    public boolean offersPlacement(NvmeSubsystem subsystem) {
        return targets.with(subsystem, target -> target.controller().identity().has(Flag.FLEXIBLE_DATA_PLACEMENT));
    }

    public Room room(NvmeSubsystem subsystem) {
        return targets.with(subsystem, target -> provisionerFor(target).room(target));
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
