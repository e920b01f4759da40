package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.count;
import static io.weft.e2e.engine.Patience.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import io.weft.e2e.engine.Workload.Layout;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Loop devices outlive the processes that serve them.
class RestartIT {
    private final Machine machine = Machine.local("-XX:TieredStopAtLevel=1");

    @TempDir
    Path folder;

    @Test
    void killsOfTheEngineLoseNothing() throws Exception {
        try (var array = new Array(folder.resolve("array"), 2);
                var node = new Node(machine, folder.resolve("node"))) {
            Kills.survive(node, array, count(4, 100));
        }
    }

    @Test
    void theHolderAndThenTheEngineAreKilledAndTlsResumesWhileTheTargetIsAway() throws Exception {
        ConfiguredKey key = ConfiguredKey.generate();
        String socket = "unix://" + folder.resolve("holder.sock");
        try (var array = new Array(folder.resolve("array"), 1, ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key)));
                Running holder = Weft.serve("holder", "--endpoint", socket);
                var node = new Node(machine, folder.resolve("node"), "--holder", socket)) {
            Volume volume = node.attach(node.route(array.port(), 7, key), array.namespace(0));
            try (var workload = new Workload(node, volume, Layout.EXT4)) {
                holder.kill();
                try (var _ = Weft.serve("holder", "--endpoint", socket)) {
                    // The device's, and the write log's.
                    eventually().until(() -> node.process().err().contains("has 2 descriptors"));
                    node.process().kill();
                    array.close();

                    node.start();
                    assertThat(node.now(volume).getProblem()).contains("no path");
                    array.start();

                    workload.finish();
                    assertThat(node.now(volume).getPaths(0).getKeyGeneration()).isEqualTo(7);
                }
            }
        }
    }

    @Test
    void whenEngineAndHolderDieTogetherIoFailsAndOnlyOurDeviceIsClearedAway() throws Exception {
        String socket = "unix://" + folder.resolve("holder.sock");
        Path foreignFile = Files.write(folder.resolve("foreign"), new byte[1 << 20]);
        String foreign = machine.run("losetup", "--find", "--show", foreignFile);
        try (var array = new Array(folder.resolve("array"), 1);
                Running holder = Weft.serve("holder", "--endpoint", socket);
                var node = new Node(machine, folder.resolve("node"), "--holder", socket)) {
            Volume volume = node.attach(node.route(array.port()), array.namespace(0));
            Blocks.write(machine, volume, 'a').output();
            String backing = Blocks.backingFile(volume.getDevicePath());
            holder.kill();
            node.process().kill();
            assertThat(Blocks.write(machine, volume, 'b').run().succeeded()).isFalse();

            try (var _ = Weft.serve("holder", "--endpoint", socket)) {
                node.start();

                assertThat(node.engine.list()).isEmpty();
                eventually()
                        .until(() -> !Blocks.backingFile(volume.getDevicePath()).equals(backing));
                assertThat(Blocks.backingFile(foreign)).isEqualTo(foreignFile.toString());
                Volume again = node.attach(node.route(array.port()), array.namespace(0));
                assertThat(Blocks.read(machine, again)).isEqualTo(Blocks.of('a'));
                assertThat(node.detach(again)).isEmpty();
            }
        } finally {
            machine.run("losetup", "--detach", foreign);
        }
    }
}
