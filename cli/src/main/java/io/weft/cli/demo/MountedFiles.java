package io.weft.cli.demo;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.SYNC;

import io.weft.blockdev.holder.Deposits;
import io.weft.blockdev.linux.Bystander;
import io.weft.blockdev.loop.LoopFrontend;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.Mounts;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/// Files on a volume that is mounted by the calls that a kubelet makes.
final class MountedFiles implements DataPath {
    static final VolumeCapability EXT4 = CsiClient.filesystem("ext4");

    private final CsiClient csi;
    private final EngineClient engine;
    private final Volume volume;
    private final Path staging;
    private final Path pod;

    MountedFiles(Lab lab, CsiClient csi, Volume volume) {
        this.csi = csi;
        this.volume = volume;
        engine = lab.engine();
        staging = lab.folder().resolve("staging");
        pod = lab.folder().resolve("pod");
    }

    /// Why this process cannot mount a volume, if it cannot.
    static Optional<String> obstacle() throws IOException {
        return Mounts.obstacle()
                .or(() -> new LoopFrontend(Deposits.none()).obstacle())
                .or(Filesystem.EXT4::obstacle);
    }

    @Override
    public String open() {
        mount();
        return "CSI NodeStageVolume and NodePublishVolume made %s, formatted it as ext4 and mounted it"
                .formatted(device().getDevicePath());
    }

    @Override
    public String reopen() {
        mount();
        return "Unmounted the volume, removed its device, and mounted it again";
    }

    private void mount() {
        csi.stage(volume, EXT4, staging);
        csi.publish(volume, EXT4, staging, pod, false);
    }

    @Override
    public String pieces() {
        return "files";
    }

    @Override
    public void write(int piece, byte[] data) throws IOException {
        Path file = file(piece);
        var _ = Bystander.call(() -> Files.write(file, data, CREATE, SYNC));
    }

    @Override
    public byte[] read(int piece) throws IOException {
        Path file = file(piece);
        return Bystander.call(() -> Files.readAllBytes(file));
    }

    private Path file(int piece) {
        return pod.resolve("file-" + piece);
    }

    /// The driver needs no telling: it follows the manifests, and counts the first edit as the second generation.
    @Override
    public void followKey() throws IOException {
        Lab.await(
                "the node to take the new key",
                () -> device().getPathsList().stream().allMatch(path -> path.getKeyGeneration() == 2));
    }

    private io.weft.csi.engine.v1.Volume device() {
        return engine.find(volume.getVolumeId()).orElseThrow();
    }

    @Override
    public void close() {
        csi.unpublish(volume, pod);
        csi.unstage(volume, staging);
    }
}
