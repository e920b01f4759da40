package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.Backend.Ability;
import io.weft.csi.provision.internal.Gate;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.wire.internal.SnapshotGroup;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/// Weft's target, which takes a new namespace's UUID from us. That is recorded first, so creating again is harmless,
/// and no other namespace can be taken for ours.
final class WeftBackend extends TargetBackend {
    WeftBackend(Target target, Ledger ledger) {
        super(target, ledger);
    }

    @Override
    public boolean can(Ability ability) {
        return ability == Ability.COPY
                || ability == Ability.GROW
                || ability == Ability.SNAPSHOT_TOGETHER
                || super.can(ability);
    }

    @Override
    public Room room() throws IOException {
        long free = super.room().total();
        return new Room(free, Math.min(free, largestBytes()));
    }

    @Override
    public Entry create(Order order) throws IOException {
        return resume(order, record(order));
    }

    private Entry record(Order order) throws IOException {
        requireManagement();
        Spec intent = order.intent(target.name(), NvmeVolume.Backend.WEFT_TARGET, List.of())
                .withHandle(target.handle(UUID.randomUUID().toString()));
        requirePossible(intent.capacityBytes());
        return ledger.add(order.entryName(), intent);
    }

    @Override
    public Entry resume(Order order, Entry unfinished) throws IOException {
        UUID source = order.source().map(Target::idOf).orElse(IdentifyNamespace.NO_ID);
        var options = new WeftOptions(Target.idOf(unfinished.handle()), source, order.snapshot());
        Spec spec = unfinished.spec();
        int nsid = target.admin().create(spec.capacityBytes(), spec.blockSize(), options);
        if (!order.snapshot()) {
            target.admin().attach(nsid);
            spec = spec.withReservations(target.controller().habits().sharesReservations());
        }
        return ledger.update(unfinished, spec.in(Phase.READY));
    }

    @Override
    public List<Entry> snapshotTogether(List<Order> orders) throws IOException {
        var entries = new ArrayList<Entry>();
        var members = new ArrayList<SnapshotGroup.Member>();
        for (Order order : orders) {
            Optional<Entry> begun = ledger.get(order.entryName());
            Entry entry = begun.isPresent() ? begun.get() : record(order);
            Spec spec = entry.spec();
            entries.add(entry);
            members.add(new SnapshotGroup.Member(
                    Target.idOf(entry.handle()),
                    Target.idOf(order.source().orElseThrow()),
                    spec.capacityBytes() / spec.blockSize(),
                    spec.blockSize()));
        }
        take(new SnapshotGroup(members));
        var ready = new ArrayList<Entry>();
        for (Entry entry : entries) {
            ready.add(
                    entry.isReady() ? entry : ledger.update(entry, entry.spec().in(Phase.READY)));
        }
        return ready;
    }

    private void take(SnapshotGroup group) throws IOException {
        try {
            target.controller().send(group.command(), group.data());
        } catch (StatusException e) {
            if (e.status().is(io.weft.nvme.wire.Status.INVALID_OPCODE)) {
                throw Calls.refusal(
                        Status.FAILED_PRECONDITION.withCause(e),
                        "the target of subsystem " + target.name()
                                + " is of a release without group snapshots; upgrade it");
            }
            if (e.status().is(io.weft.nvme.wire.Status.NAMESPACE_NOT_READY)) {
                throw Calls.refusal(
                        Status.UNAVAILABLE.withCause(e),
                        "subsystem " + target.name() + " has lost power, and the node of one of the volumes has yet to"
                                + " restore its writes; if that node is gone, use the volume on another");
            }
            throw e;
        }
    }

    @Override
    public void grow(VolumeHandle handle, long bytes) throws IOException {
        requirePossible(bytes);
        target.admin().grow(target.find(handle).orElseThrow(() -> Provisioning.notFound(handle)), bytes);
    }

    @Override
    public Optional<Extent> original(VolumeHandle handle) throws IOException {
        Optional<Integer> nsid = target.nsidOf(handle);
        if (nsid.isEmpty()) {
            return Optional.empty();
        }
        IdentifyNamespace details = target.allocated(nsid.get());
        return Optional.of(
                new Extent(details.blocks() * details.blockBytes(), details.blockBytes(), details.isWriteProtected()));
    }

    @Override
    public Gate gate() {
        return new WeftGate(target.controller());
    }

    /// The most bytes in one namespace, however much is free.
    private long largestBytes() {
        long limit = target.controller().identity().get(Field.WEFT_LARGEST_NAMESPACE);
        return limit > 0 ? limit : Long.MAX_VALUE;
    }

    private void requirePossible(long bytes) {
        if (bytes > largestBytes()) {
            throw Calls.refusal(
                    Status.OUT_OF_RANGE,
                    "a volume of subsystem " + target.name() + " can have at most " + largestBytes()
                            + " bytes, the largest file on its target's filesystem; ask for less");
        }
    }
}
