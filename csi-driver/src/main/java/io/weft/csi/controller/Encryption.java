package io.weft.csi.controller;

import io.weft.crds.VolumeHandle;
import io.weft.csi.mount.internal.Cryptsetup;
import io.weft.csi.provision.Entry;
import io.weft.csi.provision.Provisioning;
import io.weft.csi.volume.Access;
import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.util.List;
import java.util.Optional;

/// The controller's part in encryption. It sees no passphrase, but makes room for the header, and keeps track of which
/// copies have one: a node could not tell a raw copy's header from one that a pod has made for itself.
record Encryption(Provisioning provisioning) {
    /// How much larger than the volume its namespace is.
    static long overhead(boolean encrypted) {
        return encrypted ? Cryptsetup.HEADER_BYTES : 0;
    }

    long overheadOf(VolumeHandle handle) throws IOException {
        return overhead(isRecorded(handle));
    }

    private boolean isRecorded(VolumeHandle handle) throws IOException {
        return provisioning.find(handle).filter(Entry::isEncrypted).isPresent();
    }

    void requirePossible(boolean encrypted, Optional<VolumeHandle> source, List<Access> uses) throws IOException {
        if (!encrypted && source.isPresent() && isRecorded(source.get())) {
            throw new BadInputException(
                    "the source is encrypted, and so is its copy; use a StorageClass with encrypted: \"true\"");
        }
        if (encrypted && source.isEmpty() && uses.stream().anyMatch(Access::sharedWithAWriter)) {
            throw new BadInputException(
                    "only a single writer can give an encrypted volume its header; use it once as ReadWriteOnce, and clone it as ReadWriteMany");
        }
    }

    /// Returns a new snapshot's entry, with what its source's says.
    Entry inherit(Entry snapshot, VolumeHandle source) throws IOException {
        return isRecorded(source) ? provisioning.noteEncrypted(snapshot) : snapshot;
    }
}
