package io.weft.cli.demo;

import io.weft.crds.VolumeHandle;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.v1.Csi.Volume;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.keys.ConfiguredKey;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/// The story, one line for each step.
public final class Demo {
    private static final String INSIDER = "db-1";
    private static final String OUTSIDER = "web-1";
    private static final int VOLUME_MIB = 256;
    private static final int PIECES = 16;

    private final Consumer<String> narrator;
    private volatile boolean stopped;
    private int steps;

    public Demo(Consumer<String> narrator) {
        this.narrator = narrator;
    }

    /// Ends the demo after its current step. It still cleans up.
    public void stop() {
        stopped = true;
    }

    public void run() throws IOException {
        try (var lab = new Lab()) {
            showFabric(lab);
            showVolume(lab);
        }
        say("Stopped the servers and removed their files");
    }

    private void showFabric(Lab lab) throws IOException {
        step("Started a target on %s and a CDC on %s; both require TLS 1.3".formatted(lab.targetPort(), lab.cdcPort()));

        step("Applied examples/fabric.yaml and examples/nodes.yaml: %d changes to the CDC".formatted(lab.apply()));

        List<DiscoveryEntry> inside = lab.discoverAs(INSIDER);
        require(!inside.isEmpty(), INSIDER + " discovers nothing");
        step("Node %s is in the zone, and discovers %s"
                .formatted(INSIDER, inside.getFirst().nqn()));

        require(lab.discoverAs(OUTSIDER).isEmpty(), OUTSIDER + " discovers a subsystem");
        step("Node %s is outside the zone, and discovers nothing".formatted(OUTSIDER));

        require(!lab.targetAdmits(INSIDER, ConfiguredKey.generate()), "the target admits a wrong key");
        step("The target refuses the TLS handshake of a host with a wrong key");
    }

    private void showVolume(Lab lab) throws IOException {
        CsiClient csi = lab.startDriver(INSIDER);
        Volume volume = csi.create(CsiClient.claim("demo", (long) VOLUME_MIB << 20, MountedFiles.EXT4));
        step("CSI CreateVolume made a namespace of %d MiB".formatted(VOLUME_MIB));

        try (DataPath path = dataPath(lab, csi, volume)) {
            var data = new Data(path, PIECES);
            step(path.open());
            data.writeAll();
            step("Wrote and flushed %d %s of %d KiB".formatted(PIECES, path.pieces(), Data.PIECE_BYTES >> 10));
            rotateUnderLoad(lab, path, data);
            path.close();
            step(path.reopen());
            data.verifyAll();
            step("Read the %d %s back: every byte is as last written".formatted(PIECES, path.pieces()));
        }
        csi.delete(volume);
        require(lab.targetIsEmpty(), "the namespace outlived its volume");
        step("CSI DeleteVolume removed the namespace");
    }

    private DataPath dataPath(Lab lab, CsiClient csi, Volume volume) throws IOException {
        Optional<String> obstacle = MountedFiles.obstacle();
        if (obstacle.isEmpty()) {
            return new MountedFiles(lab, csi, volume);
        }
        step("Cannot mount here, so the I/O goes through the NVMe host stack alone: %s".formatted(obstacle.get()));
        return new HostBlocks(lab, INSIDER, VolumeHandle.parse(volume.getVolumeId()));
    }

    /// Make before break, in the order that the operator keeps in a cluster.
    private void rotateUnderLoad(Lab lab, DataPath path, Data data) throws IOException {
        ConfiguredKey old = lab.key();
        ConfiguredKey next = ConfiguredKey.generate();
        var load = new Load(data);
        try (load) {
            load.awaitProgress();
            lab.acceptOnTarget(next, old);
            lab.editSecret(next);
            path.followKey();
            load.awaitProgress();
            lab.acceptOnTarget(next);
            load.awaitProgress();
        }
        step("Rotated the key under load: %d writes, none failed, the slowest took %d ms"
                .formatted(load.writes(), load.slowest().toMillis()));

        require(!lab.targetAdmits(INSIDER, old), "the target still admits the old key");
        step("The target now refuses the old key");
    }

    private void step(String line) throws IOException {
        say(line);
        if (stopped) {
            throw new InterruptedIOException("the demo was interrupted, and has removed what it made");
        }
    }

    private void say(String line) {
        narrator.accept("%2d. %s".formatted(++steps, line));
    }

    private static void require(boolean holds, String otherwise) throws IOException {
        if (!holds) {
            throw new IOException("the demo failed: " + otherwise);
        }
    }
}
