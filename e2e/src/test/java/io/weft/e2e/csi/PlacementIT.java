package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.e2e.csi.Disks.readBlock;
import static io.weft.e2e.csi.Disks.writeBlock;
import static io.weft.e2e.csi.Kubelet.assertRefused;
import static io.weft.e2e.csi.Site.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.grpc.Status.Code;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Guest;
import io.weft.e2e.linux.Nvmet;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfEnvironmentVariable;
import org.junit.jupiter.api.io.TempDir;

/// Flexible Data Placement on QEMU's emulated drive, behind the Linux target's passthrough.
@EnabledIfEnvironmentVariable(named = "WEFT_GUEST_FDP", matches = "1", disabledReason = "on demand: needs QEMU 8.0")
class PlacementIT {
    /// As `e2e/guest/boot` makes it, with the placement handles 0 to 2.
    private static final String NAMESPACE = "0f8fad5b-d9cb-469f-a165-70867728950e";

    private static final String DRIVE = "/dev/nvme0";

    @Test
    void aVolumesWritesGoToTheReclaimUnitOfItsStorageClass(@TempDir Path folder) throws IOException {
        Guest guest = Guest.shared();
        guest.run("modprobe", "nvme");
        await().atMost(Duration.ofMinutes(2))
                .until(() -> guest.command("test", "-b", DRIVE + "n1").run().succeeded());
        try (var nvmet = new Nvmet(guest);
                var site = new Site(folder)) {
            guest.write(nvmet.config() + "/passthru/device_path", DRIVE);
            guest.write(nvmet.config() + "/passthru/enable", "1");
            site.declarePool(nvmet, "{id: " + NAMESPACE + ", existingData: Adopt}");
            Kubelet node = site.node("node-a");
            Volume volume = node.csi().create(node.newClaim(MIB, block()).putParameters("placementHandle", "2"));
            List<Long> before = blocksLeft(guest);

            Path device = node.mount(volume, block());
            for (int index = 0; index < 3; index++) {
                writeBlock(device, index, "placed").output();
            }

            assertThat(blocksLeft(guest)).containsExactly(before.get(0), before.get(1), before.get(2) - 3);
            assertThat(readBlock(device, 2)).isEqualTo("placed");
            node.unmount(volume);
            Volume astray =
                    volume.toBuilder().putVolumeContext("placementHandle", "3").build();
            assertRefused(() -> node.stage(astray, block()), Code.FAILED_PRECONDITION, "[0, 1, 2]");
        }
    }

    /// For each handle, as the drive tells its own kernel.
    private static List<Long> blocksLeft(Guest guest) {
        return Pattern.compile("\\(RUAMW\\): (\\d+)")
                .matcher(guest.run("nvme", "fdp", "status", DRIVE + "n1"))
                .results()
                .map(match -> Long.valueOf(match.group(1)))
                .toList();
    }
}
