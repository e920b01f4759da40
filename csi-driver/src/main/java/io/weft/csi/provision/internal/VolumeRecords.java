package io.weft.csi.provision.internal;

import io.weft.crds.NvmeVolume;
import io.weft.crds.VolumeHandle;
import java.util.List;
import java.util.Set;

/// How a node hears of the changes that the controller makes to its volumes.
public interface VolumeRecords {
    /// What has been heard so far, which may be nothing. It does not wait.
    ///
    /// @param handles all the volumes of the node
    List<NvmeVolume.Spec> of(Set<VolumeHandle> handles);
}
