package io.weft.csi.provision;

import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.internal.Gate;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/// One way of having volumes on a subsystem, for the length of one call. Each writes its intent to the [Ledger] before
/// it changes the subsystem.
interface Backend {
    enum Ability {
        COPY,
        GROW,
        SNAPSHOT_TOGETHER,
        /// Flexible Data Placement. Which handles a namespace has, a node finds out.
        PLACE
    }

    /// A volume or snapshot as its subsystem has it.
    record Extent(long bytes, int blockSize, boolean snapshot) {}

    boolean can(Ability ability);

    Room room() throws IOException;

    /// Records a new entry and makes its namespace ready for use. An order with a source needs [Ability#COPY].
    Entry create(Order order) throws IOException;

    /// The same for an entry that an earlier call recorded, however far that call came.
    Entry resume(Order order, Entry unfinished) throws IOException;

    /// Records those of the snapshots that have no entry, and makes all of them ready and of one moment. Needs
    /// [Ability#SNAPSHOT_TOGETHER].
    default List<Entry> snapshotTogether(List<Order> orders) throws IOException {
        throw new UnsupportedOperationException();
    }

    /// Gives back whatever the entry holds, in whatever phase, and then removes it.
    void delete(Entry entry) throws IOException;

    /// Needs [Ability#GROW].
    void grow(VolumeHandle handle, long bytes) throws IOException;

    /// A volume that nodes can use, whoever made it.
    Optional<Extent> volume(VolumeHandle handle) throws IOException;

    /// A volume or snapshot that can be copied. Needs [Ability#COPY].
    Optional<Extent> original(VolumeHandle handle) throws IOException;

    /// Every UUID and NGUID by which a PersistentVolume could name the namespace.
    default List<UUID> namesOf(VolumeHandle handle) throws IOException {
        return List.of(Target.idOf(handle));
    }

    /// Removes a reservation that an earlier owner of the namespace left.
    default void unreserve(VolumeHandle handle) throws IOException {}

    /// Who sees which volume.
    default Gate gate() {
        throw new Gate.Unsupported("this target shows every volume to every host that it admits; keep nodes apart with"
                + " a subsystem for each group of them");
    }
}
