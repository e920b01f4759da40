package io.weft.csi.provision;

import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import java.time.Instant;
import java.util.Objects;
import java.util.Optional;

/// One NvmeVolume as a [Ledger] last saw it.
///
/// @param revision what the ledger needs to notice that someone else has changed the entry since
/// @param restored whether it came from a backup, so that its phase may be long past
/// @param answer what an agent has made of it since it was last written
public record Entry(
        String name,
        Spec spec,
        Instant created,
        String revision,
        boolean restored,
        Optional<NvmeVolume.Answer> answer) {
    public Entry(String name, Spec spec, Instant created, String revision) {
        this(name, spec, created, revision, false, Optional.empty());
    }

    /// The ID of an entry that is ready, or whose namespace was known from the start.
    public VolumeHandle handle() {
        return VolumeHandle.parse(Objects.requireNonNull(spec.handle(), () -> name + " has no namespace yet"));
    }

    public Optional<String> source() {
        return Optional.ofNullable(spec.source());
    }

    public boolean isSnapshot() {
        return spec.type() == NvmeVolume.Type.SNAPSHOT;
    }

    public boolean isEncrypted() {
        return Boolean.TRUE.equals(spec.encrypted());
    }

    boolean isReady() {
        return spec.phase() == Phase.READY;
    }

    boolean has(VolumeHandle handle) {
        return handle.toString().equals(spec.handle());
    }
}
