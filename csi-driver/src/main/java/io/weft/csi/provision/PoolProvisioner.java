package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.PoolNamespace;
import io.weft.crds.PoolNamespace.ExistingData;
import io.weft.crds.VolumeHandle;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.host.NamespaceInfo;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Optional;
import java.util.UUID;

/// Hands out the namespaces that an administrator listed in a subsystem's pool. An entry is the claim on one, and it
/// stays until the namespace has been zeroed for its next owner.
final class PoolProvisioner implements Provisioner {
    private final Ledger ledger;

    PoolProvisioner(Ledger ledger) {
        this.ledger = ledger;
    }

    @Override
    public Entry create(Target target, Order order) throws IOException {
        var holdingData = new ArrayList<UUID>();
        while (true) {
            Entry claim = claimSmallest(target, order, holdingData);
            Optional<Entry> ready = prepare(target, claim);
            if (ready.isPresent()) {
                return ready.get();
            }
            holdingData.add(Target.idOf(claim.handle()));
        }
    }

    @Override
    public Entry resume(Target target, Order order, Entry unfinished) throws IOException {
        Optional<Entry> ready = prepare(target, unfinished);
        return ready.isPresent() ? ready.get() : create(target, order);
    }

    private synchronized Entry claimSmallest(Target target, Order order, List<UUID> holdingData) throws IOException {
        NamespaceInfo namespace = free(target).stream()
                .filter(candidate -> order.accepts(candidate.sizeBytes(), candidate.blockBytes()))
                .filter(candidate -> !holdingData.contains(candidate.id()))
                .min(Comparator.comparingLong(NamespaceInfo::sizeBytes))
                .orElseThrow(() -> exhausted(target, order, holdingData));
        // By the namespace's own first name, so that listing it by both UUID and NGUID cannot give it two owners.
        String handle = target.handle(namespace.id().toString()).toString();
        var claim = new Spec(
                target.name(),
                NvmeVolume.Type.POOL_VOLUME,
                Phase.CREATING,
                namespace.sizeBytes(),
                namespace.blockBytes(),
                handle,
                null,
                List.of(),
                namespace.canFence());
        return ledger.add(order.entryName(), claim);
    }

    private static RuntimeException exhausted(Target target, Order order, List<UUID> holdingData) {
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
    private Optional<Entry> prepare(Target target, Entry claim) throws IOException {
        // Each of two racing controllers writes and then reads, so at least one of them sees the other.
        if (ledger.holders(claim.handle()).size() > 1) {
            ledger.remove(claim);
            throw Calls.refusal(Status.ABORTED, "another controller claimed the same namespace");
        }
        Optional<NamespaceInfo> namespace = target.find(claim.handle());
        Optional<ExistingData> policy = namespace.flatMap(found -> policyFor(target, found));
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
    public void delete(Target target, Entry entry) throws IOException {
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
    public Room room(Target target) throws IOException {
        LongSummaryStatistics sizes =
                free(target).stream().mapToLong(NamespaceInfo::sizeBytes).summaryStatistics();
        return sizes.getCount() == 0 ? Room.NONE : new Room(sizes.getSum(), sizes.getMax());
    }

    /// Whether a volume of this subsystem may have come with data.
    static boolean adopts(NvmeSubsystem subsystem) {
        return subsystem.getSpec().pool().stream().anyMatch(listed -> listed.existingData() == ExistingData.ADOPT);
    }

    private List<NamespaceInfo> free(Target target) throws IOException {
        List<UUID> held = ledger.list().stream()
                .filter(entry -> entry.spec().handle() != null)
                .map(Entry::handle)
                .filter(handle -> handle.isOn(target.subsystem().nqn()))
                .map(Target::idOf)
                .toList();
        List<UUID> unclaimed = target.subsystem().getSpec().pool().stream()
                .map(listed -> Target.idOf(listed.id()))
                .filter(id -> !held.contains(id))
                .toList();
        return target.list(unclaimed).stream()
                .filter(namespace -> policyFor(target, namespace).isPresent())
                .filter(namespace -> held.stream().noneMatch(namespace::is))
                .filter(namespace -> namespace.details().hasPlainFormat()
                        && !namespace.details().isWriteProtected())
                .toList();
    }

    /// Empty for a namespace that is not in the pool. Where it is listed twice, the more careful policy counts.
    private static Optional<ExistingData> policyFor(Target target, NamespaceInfo namespace) {
        return target.subsystem().getSpec().pool().stream()
                .filter(listed -> namespace.is(Target.idOf(listed.id())))
                .map(PoolNamespace::existingData)
                .min(Comparator.naturalOrder());
    }
}
