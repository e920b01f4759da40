package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.crds.AgentStatus;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.nvme.keys.ConfiguredKey;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// How long a claim takes on SPDK with `weft agent`, from CreateVolume to its answer, beside few and many volumes.
/// `-Dweft.spdk` names the folder that holds `nvmf_tgt`.
class AgentBenchmark {
    private static final int MANY = Integer.getInteger("weft.volumes", 500);
    private static final int SAMPLES = 21;

    private int volumes;

    @Test
    void aClaimIsReadyInASecondHoweverManyThereAre(@TempDir Path folder) throws IOException {
        Tools.require(System.getProperty("weft.spdk") != null, "pass -Dweft.spdk=DIR");
        try (var spdk = new Spdk(Path.of(System.getProperty("weft.spdk")), folder);
                var rig = new AgentRig(folder)) {
            spdk.loadDisk(4096);
            spdk.makeStore();
            rig.declare(spdk.port, 0, ConfiguredKey.generate());
            List<String> server = List.of("--spdk=" + spdk.socket, "--lvstore=pool");
            Kubelet node = rig.join("node-a");
            try (Running agent = Weft.command(rig.agentWords(folder.resolve("agent"), server))
                    .env("KUBECONFIG", rig.enrol(server))
                    .start()) {
                rig.awaitCondition(AgentStatus.SERVING, true, agent);
                Duration few = median(node, MANY / 10);
                Duration many = median(node, MANY);

                System.out.printf(
                        "a claim takes %d ms beside %d volumes, and %d ms beside %d%n",
                        few.toMillis(), MANY / 10, many.toMillis(), MANY);
                assertThat(many).isLessThan(Duration.ofSeconds(1)).isLessThan(few.multipliedBy(2));
            }
        }
    }

    private Duration median(Kubelet node, int beside) {
        for (; volumes < beside; volumes++) {
            node.create(Site.MIB, block());
        }
        var times = new ArrayList<Duration>();
        for (int i = 0; i < SAMPLES; i++) {
            long start = System.nanoTime();
            Volume volume = node.create(Site.MIB, block());
            times.add(Duration.ofNanos(System.nanoTime() - start));
            node.csi().delete(volume);
        }
        return times.stream().sorted().toList().get(SAMPLES / 2);
    }
}
