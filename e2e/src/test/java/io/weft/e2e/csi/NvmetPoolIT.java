package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.filesystem;
import static io.weft.e2e.csi.Disks.readFile;
import static io.weft.e2e.csi.Disks.sizeOfDevice;
import static io.weft.e2e.csi.Disks.writeBlock;
import static io.weft.e2e.csi.Disks.writeFile;
import static io.weft.e2e.csi.Kubelet.assertRefused;
import static io.weft.e2e.csi.Site.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Status.Code;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.e2e.Command;
import io.weft.e2e.Guest;
import io.weft.e2e.linux.Nvmet;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Volumes from a pool of namespaces on the Linux target.
class NvmetPoolIT {
    private static final VolumeCapability EXT4 = filesystem("ext4");

    private final Closer parts = new Closer();
    private Guest guest;
    private Nvmet nvmet;
    private Site site;

    @BeforeEach
    void start(@TempDir Path folder) throws IOException {
        guest = Guest.shared();
        nvmet = parts.add(new Nvmet(guest));
        site = parts.add(new Site(folder));
    }

    @AfterEach
    void stop() {
        parts.close();
    }

    @Test
    void aVolumeIsClaimedWrittenReleasedAndReadsAsZerosForItsNextOwner() throws IOException {
        Nvmet.Namespace namespace = nvmet.addNamespace(16 * MIB, 4096);
        Kubelet node = nodeWithPool(nvmet.addNamespace(32 * MIB, 512), namespace);
        Volume first = node.create(10 * MIB, EXT4);
        assertThat(first.getVolumeId()).contains(namespace.uuid().toString());
        writeFile(node.mount(first, EXT4).resolve("file"), "the first owner's");
        node.unmount(first);
        assertThat(readFile(node.mount(first, EXT4).resolve("file"))).isEqualTo("the first owner's");
        node.unmount(first);
        guest.run("grep", "--quiet", "the first owner's", namespace.file());

        node.csi().delete(first);

        Volume second = node.create(10 * MIB, block());
        assertThat(second.getVolumeId()).contains(namespace.uuid().toString()).isNotEqualTo(first.getVolumeId());
        Command.of("cmp", "--bytes", 16 * MIB, node.mount(second, block()), "/dev/zero")
                .output();
        guest.run("cmp", "--bytes", 16 * MIB, namespace.file(), "/dev/zero");
    }

    @Test
    void aNodeThatStillHoldsADeletedVolumeCannotWriteToItsNextOwners() throws IOException {
        Nvmet.Namespace namespace = nvmet.addNamespace(MIB, 4096);
        Kubelet lost = nodeWithPool(namespace);
        Kubelet other = site.node("node-b");
        Volume volume = other.create(MIB, block());
        Path device = lost.mount(volume, block());
        writeBlock(device, 0, "early").output();

        other.csi().delete(volume);

        assertThat(writeBlock(device, 0, "late").run().succeeded()).isFalse();
        guest.run("cmp", "--bytes", MIB, namespace.file(), "/dev/zero");
    }

    @Test
    void anExpansionFollowsTheTargetAndCopiesAreRefused() throws IOException {
        Nvmet.Namespace namespace = nvmet.addNamespace(MIB, 4096);
        Kubelet node = nodeWithPool(namespace);
        Volume volume = node.create(MIB, block());
        Path device = node.mount(volume, block());
        assertRefused(() -> node.snapshot(volume), Code.INVALID_ARGUMENT, "not a Weft target");
        assertRefused(() -> node.expandOnTarget(volume, 2 * MIB), Code.UNAVAILABLE, "and the volume will follow");

        nvmet.grow(namespace, 2 * MIB);
        node.expandOnTarget(volume, 2 * MIB);
        node.expandOnNode(volume, device, 2 * MIB);

        assertThat(sizeOfDevice(device)).isEqualTo(2 * MIB);
    }

    @Test
    void aVolumeOnANamespaceWithoutReservationsSaysThatItIsNotFenced() throws IOException {
        Nvmet.Namespace namespace = nvmet.addNamespace(MIB, 4096);
        guest.write(namespace.config() + "/enable", "0");
        guest.write(namespace.config() + "/resv_enable", "0");
        guest.write(namespace.config() + "/enable", "1");
        Kubelet node = nodeWithPool(namespace);
        Volume volume = node.create(MIB, block());

        writeBlock(node.mount(volume, block()), 0, "unfenced").output();

        assertThat(node.health(volume)).containsExactly("VolumeNotFenced");
    }

    @Test
    void aDiscardFreesSpaceInTheTargetsFileAndSoDoesDeletingTheVolume() throws IOException {
        Nvmet.Namespace namespace = nvmet.addFile(8 * MIB);
        Kubelet node = nodeWithPool(namespace);
        Volume volume = node.create(MIB, block());
        Path device = node.mount(volume, block());
        Disks.fill(device, 4);
        assertThat(nvmet.allocatedBytes(namespace)).isEqualTo(4 * MIB);

        Command.of("blkdiscard", "--force", "--offset=1M", device).output();

        assertThat(nvmet.allocatedBytes(namespace)).isEqualTo(MIB);
        Command.of("cmp", "--ignore-initial=1M:0", "--bytes=7M", device, "/dev/zero")
                .output();
        node.unmount(volume);
        node.csi().delete(volume);
        assertThat(nvmet.allocatedBytes(namespace)).isZero();
    }

    private Kubelet nodeWithPool(Nvmet.Namespace... pool) throws IOException {
        site.declarePool(
                nvmet,
                Arrays.stream(pool).map(each -> "{id: " + each.uuid() + "}").toArray(String[]::new));
        return site.node("node-a");
    }
}
