package io.weft.csi.provision;

import static io.weft.csi.rpc.CsiClient.block;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.weft.blockdev.holder.Deposits;
import io.weft.blockdev.loop.LoopFrontend;
import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.EngineOptions;
import io.weft.csi.mount.Mounts;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.Volume;
import io.weft.monitoring.Monitoring;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MissedNoticeTest {
    @Test
    void aNodeStagesANewNamespaceThatItWasNeverToldOf(@TempDir Path folder) throws IOException {
        Optional<String> obstacle = Mounts.obstacle().or(() -> new LoopFrontend(Deposits.none()).obstacle());
        assumeTrue(obstacle.isEmpty() || Boolean.getBoolean("weft.requireTools"), obstacle::get);
        try (var parts = new Closer()) {
            var array = parts.add(new Array(folder.resolve("target")));
            var wire = parts.add(new Wire(array.endpoint(), false));
            Path manifest = Files.writeString(folder.resolve("array.yaml"), Array.manifest(wire.port(), "[]"));
            Path socket = folder.resolve("csi.sock");
            var engine = new DriverOptions.Engine.Own(EngineOptions.in(folder));
            var node = new DriverOptions.Node("node", engine, List.of(), Duration.ofSeconds(45));
            var options = new DriverOptions(
                    socket, folder, Optional.of(manifest), Optional.empty(), Optional.of(node), false);
            parts.add(CsiDriver.start(options, parts.add(new Monitoring())));
            var csi = parts.add(new CsiClient(socket));

            // The first volume keeps open the connection that misses the second.
            for (int mebibytes : List.of(1, 2)) {
                Volume volume = Volume.newBuilder()
                        .setVolumeId(array.add(mebibytes).toString())
                        .build();
                csi.stage(volume, block(), folder.resolve("staging"));
                parts.add(() -> csi.unstage(volume, folder.resolve("staging")));
            }

            assertThat(parts.add(new EngineClient(folder.resolve("engine.sock")))
                            .list())
                    .map(device -> device.getSizeBytes() / Array.MIB)
                    .containsExactlyInAnyOrder(1L, 2L);
        }
    }
}
