package io.weft.csi.provision;

import static io.weft.csi.rpc.Calls.refusal;

import io.grpc.Status;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.VolumeHandle;
import io.weft.csi.host.Host;
import io.weft.csi.provision.Backend.Ability;
import io.weft.csi.provision.internal.GroupId;
import io.weft.csi.provision.internal.GroupSnapshots;
import io.weft.csi.rpc.InFlight;
import io.weft.csi.state.Closer;
import io.weft.nvme.BadInputException;
import io.weft.nvme.wire.internal.SnapshotGroup;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;

/// Group snapshots, as snapshots whose entries share a [GroupId]. All are recorded before the target is asked, and none
/// is ready before the target has them all.
record Groups(Provisioning single, Host host, Ledger ledger, Backends backends, InFlight inFlight)
        implements GroupSnapshots {
    @Override
    public List<Entry> create(GroupId group, List<VolumeHandle> volumes) throws IOException {
        NvmeSubsystem subsystem = subsystemOf(volumes);
        List<VolumeHandle> sources = volumes.stream()
                .sorted(Comparator.comparing(VolumeHandle::toString))
                .toList();
        List<Order> orders = IntStream.range(0, sources.size())
                .mapToObj(i -> Order.snapshot(group.member(i, sources.size()), sources.get(i)))
                .toList();
        try (var claims = new Closer()) {
            orders.forEach(order -> claims.add(inFlight.claim(order.entryName())));
            List<Entry> earlier = members(group);
            if (!earlier.stream().allMatch(entry -> orders.stream().anyMatch(order -> isFor(order, entry)))) {
                throw refusal(Status.ALREADY_EXISTS, "a group snapshot of this name has other volumes");
            }
            if (earlier.stream().anyMatch(entry -> entry.spec().phase() == Phase.DELETING)) {
                clear(earlier);
            } else if (!earlier.isEmpty() && earlier.stream().allMatch(Entry::isReady)) {
                if (earlier.size() < orders.size()) {
                    throw refusal(
                            Status.FAILED_PRECONDITION, "group snapshot " + group + " is no longer whole; delete it");
                }
                return earlier;
            }
            return takeOrUndo(group, subsystem, orders);
        }
    }

    private NvmeSubsystem subsystemOf(List<VolumeHandle> volumes) {
        if (volumes.isEmpty()
                || volumes.size() > SnapshotGroup.MAX_MEMBERS
                || volumes.stream().map(Target::idOf).distinct().count() < volumes.size()) {
            throw new BadInputException(
                    "a group snapshot is of 1 to " + SnapshotGroup.MAX_MEMBERS + " different volumes");
        }
        NvmeSubsystem subsystem = host.subsystemOf(volumes.getFirst());
        if (!volumes.stream().allMatch(volume -> volume.isOn(subsystem.nqn()))) {
            throw refusal(
                    Status.FAILED_PRECONDITION,
                    "the volumes are on several subsystems, which share no moment; keep a group on one");
        }
        return subsystem;
    }

    private static boolean isFor(Order order, Entry entry) {
        return order.entryName().equals(entry.name())
                && order.source().map(VolumeHandle::toString).equals(entry.source());
    }

    private List<Entry> takeOrUndo(GroupId group, NvmeSubsystem subsystem, List<Order> orders) throws IOException {
        try {
            return backends.of(subsystem, backend -> {
                if (!backend.can(Ability.SNAPSHOT_TOGETHER)) {
                    throw refusal(
                            Status.FAILED_PRECONDITION,
                            "subsystem " + subsystem.name() + " cannot snapshot several volumes at one moment;"
                                    + " group snapshots need a Weft target");
                }
                var fitted = new ArrayList<Order>();
                for (Order order : orders) {
                    boolean begun = ledger.get(order.entryName()).isPresent();
                    fitted.add(begun ? order : Provisioning.fittedToSource(subsystem, backend, order));
                }
                return backend.snapshotTogether(fitted);
            });
        } catch (RuntimeException e) {
            if (Provisioning.isFinal(e)) {
                undo(group);
            }
            throw e;
        } finally {
            single.roomChanged(subsystem);
        }
    }

    /// Clears away a group that no caller has been told of. A backup may show one as unfinished that is not.
    void undo(GroupId group) throws IOException {
        List<Entry> members = members(group);
        if (members.stream().anyMatch(entry -> !entry.isReady() && !entry.restored())) {
            clear(members);
        }
    }

    /// Those that are ready go first, so that after a crash the rest is still known to be unfinished.
    private void clear(List<Entry> members) {
        members.stream().sorted(Comparator.comparing(entry -> !entry.isReady())).forEach(single::delete);
    }

    @Override
    public List<Entry> find(GroupId group, List<VolumeHandle> snapshots) throws IOException {
        List<Entry> found = resolve(group, snapshots);
        boolean whole = snapshots.isEmpty() ? isComplete(group, found) : found.size() == snapshots.size();
        return whole && found.stream().allMatch(Entry::isReady) ? found : List.of();
    }

    private static boolean isComplete(GroupId group, List<Entry> members) {
        return members.stream().anyMatch(entry -> entry.name().equals(group.member(0, members.size())));
    }

    @Override
    public void delete(GroupId group, List<VolumeHandle> snapshots) throws IOException {
        for (Entry member : resolve(group, snapshots)) {
            single.deleteIfUnchanged(member);
        }
    }

    /// The group's entries, with those of `snapshots` that had none and are on their subsystem.
    private List<Entry> resolve(GroupId group, List<VolumeHandle> snapshots) throws IOException {
        var found = new ArrayList<Entry>();
        List<Entry> members = members(group);
        for (VolumeHandle snapshot : snapshots) {
            for (Entry entry : single.snapshots(snapshot)) {
                if (!isIn(group, entry) && entry.source().isPresent()) {
                    throw new BadInputException("snapshot " + snapshot + " is not of group snapshot " + group);
                }
                found.add(entry);
            }
        }
        for (Entry member : members) {
            if (snapshots.isEmpty()) {
                found.add(member);
            } else if (snapshots.stream().noneMatch(member::has)) {
                throw new BadInputException("group snapshot " + group + " also has snapshot " + member.handle());
            }
        }
        return found;
    }

    private List<Entry> members(GroupId group) throws IOException {
        return ledger.list().stream().filter(entry -> isIn(group, entry)).toList();
    }

    private static boolean isIn(GroupId group, Entry entry) {
        return GroupId.ofEntry(entry.name()).equals(Optional.of(group));
    }
}
