package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.count;
import static io.weft.e2e.engine.Patience.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Running;
import io.weft.e2e.engine.Workload.Layout;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/// A single-writer volume on Linux's target, which counts no unsafe shutdowns, when that loses its power.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class PowerCutIT {
    /// A cut that comes just after a flush loses nothing, and does not count.
    private static final int MOST_HARMLESS_CUTS_IN_A_ROW = 10;

    private static final byte[] UNWRITTEN = new byte[Blocks.BYTES];

    private final Machine machine = Machine.local();
    private Node node;
    private MortalTarget target;

    @BeforeAll
    void startNode(@TempDir Path state) throws IOException {
        node = new Node(machine, state);
    }

    @BeforeEach
    void startTarget() throws IOException {
        target = new MortalTarget();
    }

    @AfterEach
    void stopTarget() {
        try (var _ = target) {
            node.detachAll();
        }
    }

    @AfterAll
    void stopNode() {
        node.close();
    }

    @ParameterizedTest
    @EnumSource(names = {"EXT4", "XFS"})
    void aWriterSeesAPauseAndNothingElse(Layout layout) {
        Volume volume = attach(false);
        try (var workload = new Workload(node, volume, layout)) {
            for (int cut = 0; cut < count(1, 20); cut++) {
                cutUnder(workload, () -> {});
            }
            workload.finish();
        }
        assertThat(node.now(volume).getFencing()).as("with no cluster to ask").isEqualTo(Fencing.FENCING_UNSUPPORTED);
        assertThat(node.detach(volume)).isEmpty();
    }

    @Test
    void anEngineThatIsKilledWhileTheTargetIsDarkLosesNothingEither() {
        Volume volume = attach(false);
        try (var workload = new Workload(node, volume, Layout.EXT4)) {
            cutUnder(workload, node::crash);
            workload.finish();
        }
        assertThat(node.detach(volume)).isEmpty();
    }

    @Test
    void inAClusterIoIsHeldUntilItsWordAndTheVolumeIsThenReservedAgain() {
        Volume volume = attach(true);
        try (Running held = loseAWriteAndStartAnother(volume)) {
            node.engine.vouch(node.now(volume), true);

            held.awaitExit().orFail();
        }
        assertThat(target.stored(0)).isEqualTo(Blocks.of('b'));
        assertThat(target.stored(1)).isEqualTo(Blocks.of('c'));
        assertThat(node.now(volume).getQuestion()).isZero();
        assertThat(node.now(volume).getFencing()).isEqualTo(Fencing.FENCING_HELD);
        assertThat(target.isReserved()).isTrue();
        assertThat(node.detach(volume)).isEmpty();
    }

    @Test
    void aNoFailsTheIoAndLandsNothing() {
        Volume volume = attach(true);
        try (Running held = loseAWriteAndStartAnother(volume)) {
            node.engine.vouch(node.now(volume), false);

            assertThat(held.awaitExit().err()).contains("Input/output error");
        }
        assertThat(Blocks.write(machine, volume, 'd').run().succeeded()).isFalse();
        assertThat(target.isReserved()).isFalse();
        assertThat(node.detach(volume)).as("what was lost").isPresent();
        assertThat(target.stored(0)).isEqualTo(Blocks.of('a'));
        assertThat(target.stored(1)).isEqualTo(UNWRITTEN);
    }

    private Volume attach(boolean arbitrated) {
        return node.attach(target.routeFrom(node).setArbitrated(arbitrated), target.namespace());
    }

    /// Cuts the power until the engine has had to make good a loss.
    private void cutUnder(Workload workload, Runnable inTheDark) {
        untilACutLosesData(() -> {
            target.cutPower();
            inTheDark.run();
            long before = resends();
            target.restorePower();
            workload.awaitProgress();
            return resends() > before;
        });
    }

    private long resends() {
        return node.process()
                .err()
                .lines()
                .filter(line -> line.contains("sending them again"))
                .count();
    }

    /// Leaves a flushed `a` in block 0, where a `b` was acknowledged, and returns a write of `c` to block 1 that waits
    /// for the engine's question to be answered.
    private Running loseAWriteAndStartAnother(Volume volume) {
        untilACutLosesData(() -> {
            Blocks.write(machine, volume, 'a').output();
            machine.run("sync", volume.getDevicePath());
            Blocks.write(machine, volume, 'b').output();
            target.cutPower();
            boolean lost = Arrays.equals(target.stored(0), Blocks.of('a'));
            target.restorePower();
            return lost;
        });
        Running write = Blocks.write(machine, volume.getDevicePath(), 1, 'c').start();
        eventually().failFast(write::requireAlive).until(() -> node.now(volume).getQuestion() != 0);
        assertThat(target.isReserved()).isFalse();
        assertThat(target.stored(0)).isEqualTo(Blocks.of('a'));
        assertThat(target.stored(1)).isEqualTo(UNWRITTEN);
        write.requireAlive();
        return write;
    }

    private static void untilACutLosesData(BooleanSupplier cut) {
        for (int harmless = 0; !cut.getAsBoolean(); harmless++) {
            assertThat(harmless).as("cuts in a row that lost nothing").isLessThan(MOST_HARMLESS_CUTS_IN_A_ROW);
        }
    }
}
