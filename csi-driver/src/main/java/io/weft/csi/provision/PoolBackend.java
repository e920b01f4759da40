package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.PoolNamespace;
import io.weft.crds.PoolNamespace.ExistingData;
import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.Backend.Ability;
import io.weft.csi.provision.internal.Gate;
import io.weft.csi.provision.internal.Reference;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.NamespaceInfo;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;

/// Hands out the namespaces that an administrator listed in a subsystem's pool. An entry is the claim on one, and it
/// stays until the namespace has been zeroed for its next owner. One that a PersistentVolume names is taken too.
final class PoolBackend implements Backend {
    private final Target target;
    private final Ledger ledger;

    /// Grows and copies, where the target can.
    private final Backend own;

    PoolBackend(Target target, Ledger ledger, Backend own) {
        this.target = target;
        this.ledger = ledger;
        this.own = own;
    }

    @Override
    public Gate gate() {
        return own.gate();
    }

    @Override
    public Entry create(Order order) throws IOException {
        if (order.source().isPresent()) {
            return own.create(order);
        }
        ledger.doubtAboutPool(target.subsystem()).ifPresent(doubt -> {
            throw Calls.refusal(Status.FAILED_PRECONDITION, doubt);
        });
        var holdingData = new ArrayList<UUID>();
        while (true) {
            Entry claim;
            synchronized (target.allocation()) {
                claim = claimSmallest(order, holdingData);
            }
            Optional<Entry> ready = prepare(claim);
            if (ready.isPresent()) {
                return ready.get();
            }
            holdingData.add(Target.idOf(claim.handle()));
        }
    }

    /// A claim from a backup says nothing of who has had the namespace since.
    @Override
    public Entry resume(Order order, Entry unfinished) throws IOException {
        if (unfinished.restored()) {
            ledger.remove(unfinished);
            return create(order);
        }
        Optional<Entry> ready = prepare(unfinished);
        return ready.isPresent() ? ready.get() : create(order);
    }

    private Entry claimSmallest(Order order, List<UUID> holdingData) throws IOException {
        NamespaceInfo namespace = free().stream()
                .filter(candidate -> order.accepts(candidate.sizeBytes(), candidate.blockBytes()))
                .filter(candidate -> !holdingData.contains(candidate.id()))
                .min(Comparator.comparingLong(NamespaceInfo::sizeBytes))
                .orElseThrow(() -> exhausted(order, holdingData));
        var handle =
                VolumeHandle.ofNewClaim(target.subsystem().nqn(), namespace.id().toString());
        var claim = new Spec(
                target.name(),
                NvmeVolume.Type.POOL_VOLUME,
                Phase.CREATING,
                namespace.sizeBytes(),
                namespace.blockBytes(),
                handle.toString(),
                null,
                List.of(),
                namespace.canFence(),
                NvmeVolume.Backend.POOL);
        return ledger.add(order.entryName(), claim);
    }

    private RuntimeException exhausted(Order order, List<UUID> holdingData) {
        String advice = holdingData.isEmpty()
                ? "add one to the target and to spec.pool"
                : holdingData
                        + " would fit but hold data, and are left untouched unless their existingData says Adopt or Wipe";
        return Calls.refusal(
                Status.RESOURCE_EXHAUSTED,
                "the pool of " + target.name() + " has no free namespace for "
                        + order.size().least() + " bytes"
                        + order.blockSize().map(size -> " in blocks of " + size).orElse("") + "; " + advice);
    }

    /// Makes the claim ready, or drops it if its namespace cannot be handed out.
    private Optional<Entry> prepare(Entry claim) throws IOException {
        Optional<NamespaceInfo> namespace = target.find(claim.handle());
        // Each of two racing controllers writes and then reads, so at least one of them sees the other.
        if (namespace.isPresent()
                && taken().stream().filter(namespace.get()::is).count() > 1) {
            ledger.remove(claim);
            throw Calls.refusal(Status.ABORTED, "another controller or a PersistentVolume took the same namespace");
        }
        Optional<ExistingData> policy = namespace.flatMap(this::policyFor);
        if (policy.isEmpty() || (policy.get() == ExistingData.REFUSE && !Contents.isBlank(target, namespace.get()))) {
            ledger.remove(claim);
            return Optional.empty();
        }
        if (policy.get() == ExistingData.WIPE) {
            Contents.zero(target, namespace.get());
        }
        return Optional.of(ledger.update(claim, claim.spec().in(Phase.READY)));
    }

    @Override
    public void delete(Entry entry) throws IOException {
        // A claim that never became ready gives no right to the data.
        if (entry.spec().phase() == Phase.CREATING) {
            ledger.remove(entry);
            return;
        }
        Entry deleting = ledger.update(entry, entry.spec().in(Phase.DELETING));
        VolumeHandle handle = deleting.handle();
        NamespaceInfo namespace = target.find(handle)
                .orElseThrow(() -> new IOException("namespace " + handle.namespaceId() + " is not there to be zeroed;"
                        + " if it is gone for good, delete NvmeVolume " + entry.name()));
        Contents.zero(target, namespace);
        ledger.remove(deleting);
    }

    @Override
    public Room room() throws IOException {
        // Room is promised even in doubt, so that a claim comes to be told why it waits.
        var _ = ledger.doubtAboutPool(target.subsystem());
        LongSummaryStatistics sizes =
                free().stream().mapToLong(NamespaceInfo::sizeBytes).summaryStatistics();
        return sizes.getCount() == 0 ? Room.NONE : new Room(sizes.getSum(), sizes.getMax());
    }

    @Override
    public boolean can(Ability ability) {
        return own.can(ability);
    }

    @Override
    public List<Entry> snapshotTogether(List<Order> orders) throws IOException {
        return own.snapshotTogether(orders);
    }

    @Override
    public void grow(VolumeHandle handle, long bytes) throws IOException {
        own.grow(handle, bytes);
    }

    @Override
    public Optional<Extent> volume(VolumeHandle handle) throws IOException {
        return own.volume(handle);
    }

    @Override
    public Optional<Extent> original(VolumeHandle handle) throws IOException {
        return own.original(handle);
    }

    @Override
    public List<UUID> namesOf(VolumeHandle handle) throws IOException {
        return own.namesOf(handle);
    }

    @Override
    public void unreserve(VolumeHandle handle) throws IOException {
        own.unreserve(handle);
    }

    /// Whether a volume of this subsystem may have come with data.
    static boolean adopts(NvmeSubsystem subsystem) {
        return subsystem.getSpec().pool().stream().anyMatch(listed -> listed.existingData() == ExistingData.ADOPT);
    }

    /// The namespace of every entry and of every PersistentVolume, once for each.
    private List<UUID> taken() throws IOException {
        Nqn nqn = target.subsystem().nqn();
        return Stream.concat(
                        ledger.list().stream()
                                .filter(entry -> entry.spec().handle() != null)
                                .map(Entry::handle),
                        ledger.references().stream().map(Reference::handle))
                .filter(handle -> handle.isOn(nqn))
                .map(Target::idOf)
                .toList();
    }

    private List<NamespaceInfo> free() throws IOException {
        List<UUID> held = taken();
        List<UUID> unclaimed = target.subsystem().getSpec().pool().stream()
                .map(listed -> Target.idOf(listed.id()))
                .filter(id -> !held.contains(id))
                .toList();
        return target.list(unclaimed).stream()
                .filter(namespace -> policyFor(namespace).isPresent())
                .filter(namespace -> held.stream().noneMatch(namespace::is))
                .filter(namespace -> namespace.details().hasPlainFormat()
                        && !namespace.details().isWriteProtected())
                .toList();
    }

    /// Empty for a namespace that is not in the pool. Where it is listed twice, the more careful policy counts.
    private Optional<ExistingData> policyFor(NamespaceInfo namespace) {
        return target.subsystem().getSpec().pool().stream()
                .filter(listed -> namespace.is(Target.idOf(listed.id())))
                .map(PoolNamespace::existingData)
                .min(Comparator.naturalOrder());
    }
}
