package io.weft.e2e.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.engine.Workload.Layout;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;

/// The same ordeal for either front end.
final class Kills {
    private Kills() {}

    static void survive(Node node, Array array, int kills) throws InterruptedException {
        Volume first = node.attach(node.route(array.port()), array.namespace(0));
        Volume second = node.attach(node.route(array.port()), array.namespace(1));
        assertThat(List.of(first, second)).allMatch(volume -> volume.getFencing() == Fencing.FENCING_HELD);
        survive(node, first, second, kills);
    }

    /// Kills the engine at random moments under writers on ext4 and XFS, and then restarts it in good order.
    static void survive(Node node, Volume first, Volume second, int kills) throws InterruptedException {
        try (var xfs = new Workload(node, second, Layout.XFS);
                var ext4 = new Workload(node, first, Layout.EXT4)) {
            var random = ThreadLocalRandom.current();
            for (int kill = 0; kill < kills; kill++) {
                Thread.sleep(random.nextInt(300));
                node.process().kill();
                if (kill % 4 == 3) {
                    node.killWhileRestoring();
                }
                node.start();
                ext4.awaitProgress();
                xfs.awaitProgress();
            }
            node.process().stop().orFail();
            node.start();
            ext4.finish();
            xfs.finish();
        }
        for (Volume volume : new Volume[] {first, second}) {
            assertThat(node.now(volume).getDevicePath()).isEqualTo(volume.getDevicePath());
            assertThat(node.now(volume).getFencing()).isEqualTo(volume.getFencing());
            assertThat(node.detach(volume)).isEmpty();
        }
    }
}
