package io.weft.csi.provision;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/// A volume or snapshot that a caller wants.
///
/// @param name the caller's name for it, by which a retry gets the same one
/// @param source the volume or snapshot to copy
public record Order(
        String name, boolean snapshot, Size size, Optional<Integer> blockSize, Optional<VolumeHandle> source) {
    private static final int DEFAULT_BLOCK_SIZE = 4096;

    public static Order snapshot(String name, VolumeHandle source) {
        return new Order(name, true, Size.ANY, Optional.empty(), Optional.of(source));
    }

    /// The name of its NvmeVolume: the caller's, if Kubernetes allows that.
    String entryName() {
        return name.matches("[a-z0-9]([-a-z0-9]{0,126}[a-z0-9])?")
                ? name
                : "named." + UUID.nameUUIDFromBytes(name.getBytes(UTF_8));
    }

    /// Whether an entry of this name on `subsystem` is what the caller asks for.
    boolean isMetBy(Entry entry, String subsystem) {
        return entry.spec().subsystem().equals(subsystem)
                && entry.isSnapshot() == snapshot
                && accepts(entry.spec().capacityBytes(), entry.spec().blockSize())
                && entry.source().equals(source.map(VolumeHandle::toString));
    }

    boolean accepts(long bytes, int blockBytes) {
        return size.accepts(bytes) && blockSize.orElse(blockBytes) == blockBytes;
    }

    /// The first record of a namespace that is yet to be created.
    Spec intent(String subsystem, NvmeVolume.Backend backend, List<Integer> earlierNamespaces) {
        int block = blockSize.orElse(DEFAULT_BLOCK_SIZE);
        return new Spec(
                subsystem,
                snapshot ? NvmeVolume.Type.SNAPSHOT : NvmeVolume.Type.VOLUME,
                Phase.CREATING,
                size.orDefault().inBlocksOf(block),
                block,
                null,
                source.map(VolumeHandle::toString).orElse(null),
                earlierNamespaces,
                null,
                backend);
    }
}
