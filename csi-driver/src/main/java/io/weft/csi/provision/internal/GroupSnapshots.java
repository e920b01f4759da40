package io.weft.csi.provision.internal;

import io.weft.crds.VolumeHandle;
import io.weft.csi.provision.Entry;
import java.io.IOException;
import java.util.List;

/// The life cycle of group snapshots. Every method may be called again after a crash at any point in it.
public interface GroupSnapshots {
    /// Returns a snapshot of each volume, all of one moment.
    List<Entry> create(GroupId group, List<VolumeHandle> volumes) throws IOException;

    /// Empty unless the group is whole.
    ///
    /// @param snapshots those that the caller takes for its members. They stand in for entries that were lost.
    List<Entry> find(GroupId group, List<VolumeHandle> snapshots) throws IOException;

    /// Deletes what is left of it.
    void delete(GroupId group, List<VolumeHandle> snapshots) throws IOException;
}
