package io.weft.e2e.cluster;

import static io.weft.e2e.cluster.Admin.OUT_OF_SERVICE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.e2e.Checkout;
import io.weft.e2e.Running;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import org.junit.jupiter.api.Test;

/// How long a volume takes from its new VolumeAttachment to its mount, when its old node is cut off with the
/// database at work. The kubelet's own waits are part of it.
class FailoverBenchmark {
    private static final int ROUNDS = Integer.getInteger("weft.rounds", 3);
    private static final Duration GOAL = Duration.ofSeconds(3);

    @Test
    void aVolumeIsMountedWithinThreeSecondsOfItsNewAttachment() {
        try (var cluster = new LocalCluster(2, Postgres.image());
                var postgres = new Postgres(new Admin(cluster))) {
            var admin = new Admin(cluster);
            admin.helm(
                            "install",
                            "weft",
                            Checkout.path("charts/weft"),
                            "--create-namespace",
                            "--values=" + Checkout.path("e2e/cluster/values.yaml"),
                            "--set=trial.nodeName=node-1,cdc.nodeName=node-1",
                            "--set=operator.nodeSelector.kubernetes\\.io/hostname=node-1,controller.nodeSelector.kubernetes\\.io/hostname=node-1")
                    .output();
            postgres.startOn("node-2");
            var times = new ArrayList<Duration>();
            while (times.size() < ROUNDS) {
                if (!times.isEmpty()) {
                    cluster.machine("heal", "node-2");
                    admin.waitFor("condition=Ready", "node/node-2");
                    admin.kubectl("taint", "node", "node-2", OUT_OF_SERVICE + "-");
                    postgres.moveTo("node-2");
                }
                cluster.machine("cut", "node-2");
                admin.waitFor("condition=Ready=Unknown", "node/node-2");
                times.add(failOver(admin, cluster));
                postgres.awaitSuccessor();
                postgres.requireWhole();
            }
            System.out.println("From the new VolumeAttachment to the mount: " + times);
            assertThat(times.stream().sorted().toList().get(ROUNDS / 2)).isLessThan(GOAL);
        }
    }

    private static Duration failOver(Admin admin, LocalCluster cluster) {
        Path mounts = cluster.mountsOfFirstNode();
        try (Running attachments = admin.command(
                        "get",
                        "volumeattachments",
                        "--watch",
                        "--output=jsonpath={.spec.nodeName} {.status.attached}{'\\n'}")
                .start()) {
            attachments.awaitLine("node-2 true");
            admin.kubectl("taint", "node", "node-2", OUT_OF_SERVICE);
            attachments.awaitLine("node-1 .*");
            long start = System.nanoTime();
            await().atMost(Admin.PATIENCE)
                    .pollInterval(Duration.ofMillis(20))
                    .until(() -> Files.readString(mounts).contains("kubernetes.io~csi"));
            return Duration.ofNanos(System.nanoTime() - start);
        }
    }
}
