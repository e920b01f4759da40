package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Running;
import io.weft.e2e.ceph.Ceph;
import io.weft.e2e.ceph.Pair;
import io.weft.e2e.ceph.Pair.Member;
import io.weft.e2e.engine.Workload.Layout;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/// An engine's volumes on an active target and its standby, on Ceph.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@ExtendWith(Ceph.PerClass.class)
class CephTakeoverIT {
    private final Machine machine = Machine.local();
    private Ceph ceph;
    private Pair pair;
    private Node node;
    private List<UUID> namespaces;

    @BeforeAll
    void start(Ceph started, @TempDir Path folder) throws IOException {
        ceph = started;
        pair = new Pair(ceph.newPlace(), "--namespace=512M", "--namespace=512M", "--namespace=1M");
        namespaces = pair.namespaces();
        node = new Node(machine, folder.resolve("node"));
    }

    @AfterEach
    void detach() {
        node.detachAll();
    }

    @AfterAll
    void stop() {
        try (var _ = pair) {
            node.close();
        }
    }

    private Volume attach(Node to, int namespace) {
        return to.attach(to.route(Pair.NQN, pair.ports()), namespaces.get(namespace));
    }

    @Test
    void filesystemsLoseNoWriteAndSeeNoError() {
        try (var ext4 = new Workload(node, attach(node, 0), Layout.EXT4);
                var xfs = new Workload(node, attach(node, 1), Layout.XFS)) {
            Runnable progress = () -> List.of(ext4, xfs).forEach(Workload::awaitProgress);

            for (int round = 0; round < Patience.count(2, 20); round++) {
                strike(Running::kill, progress, Member::start);
            }
            for (int round = 0; round < Patience.count(1, 5); round++) {
                strike(
                        target -> target.signal("STOP"),
                        progress,
                        old -> old.process().signal("CONT"));
                strike(target -> target.stop().orFail(), progress, Member::start);
            }
            for (int osd = 0; osd < Patience.count(1, 3); osd++) {
                ceph.killOsd(osd);
                progress.run();
                ceph.restartOsd(osd);
            }

            ext4.finish();
            xfs.finish();
        }
    }

    /// I/O must go on through the standby alone, and again once the victim is back.
    private void strike(Consumer<Running> fault, Runnable progress, Consumer<Member> recovery) {
        Member victim = pair.active();
        fault.accept(victim.process());
        victim.other().awaitActive();
        progress.run();
        recovery.accept(victim);
        progress.run();
    }

    @Test
    void aFencedNodeStaysFencedThroughATakeover(@TempDir Path folder) throws IOException {
        Volume before = attach(node, 2);
        Blocks.write(machine, before, 'a').output();
        Member old = pair.active();
        try (var heir = new Node(machine, folder)) {
            // It sleeps through both changes, so only the new target can tell it.
            node.process().signal("STOP");
            Volume after;
            try {
                after = attach(heir, 2);
                Blocks.write(machine, after, 'b').output();
                old.process().kill();
                old.other().awaitActive();
            } finally {
                node.process().signal("CONT");
            }

            assertThat(Blocks.write(machine, before, 'x').run().succeeded()).isFalse();
            eventually().until(() -> node.now(before).getFencing() == Fencing.FENCING_LOST);
            assertThat(Blocks.read(machine, after)).isEqualTo(Blocks.of('b'));
            Blocks.write(machine, after, 'c').output();
        }
        old.start();
    }
}
