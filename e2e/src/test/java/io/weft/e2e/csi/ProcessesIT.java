package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.filesystem;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.SYNC;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// `weft csi` as the chart runs it: apart from its engine.
class ProcessesIT {
    @Test
    void volumesGoOnWhileThePluginIsDeadAndItsSuccessorUnstagesThem(@TempDir Path folder) throws IOException {
        String socket = "unix://" + folder.resolve("engine.sock");
        try (var site = new Site(folder);
                Running engine = Weft.serve("engine", "--endpoint", socket, "--state-dir", site.stateOf("node-a"));
                Running first = site.driver("node-a", "--engine", socket);
                Kubelet kubelet = site.kubelet("node-a")) {
            Volume volume = kubelet.create(16 * Site.MIB, filesystem("ext4"));
            Path file = kubelet.mount(volume, filesystem("ext4")).resolve("file");

            first.kill();
            Files.writeString(file, "written without a plugin", CREATE, SYNC);
            site.driver("node-a", "--engine", socket);
            kubelet.unmount(volume);

            assertThat(kubelet.mount(volume, filesystem("ext4")).resolve("file"))
                    .hasContent("written without a plugin");
            engine.requireAlive();
        }
    }
}
