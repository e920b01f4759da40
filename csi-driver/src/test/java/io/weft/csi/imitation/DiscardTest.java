package io.weft.csi.imitation;

import static io.weft.csi.imitation.ImitatedNamespace.BLOCKS;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.BlockRequest.Result;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.IdentifyController.Flag;
import java.io.IOException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/// Discards and zeroing on an imitated thin namespace, where Write Zeroes allocates.
class DiscardTest extends Bench {
    private ImitatedNamespace namespace;

    @BeforeEach
    void startTarget() throws IOException {
        start(ImitatedTarget.plain());
        namespace = target.namespace();
    }

    @ParameterizedTest
    @EnumSource(names = {"PUNCH_HOLE", "DISCARD"})
    void spaceIsFreedAndNoneIsTaken(Operation operation) throws IOException {
        node.attach(namespace.id);
        node.write(0, 40, 1);

        assertThat(node.run(operation, 1, BLOCKS - 1)).isEqualTo(Result.OK);

        assertThat(namespace.allocatedBlocks()).isEqualTo(1);
        assertThat(node.read(0, 3)).containsExactly(1, 0, 0);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void theEdgesOfAHoleReadAsZerosThoughOnlyWholeGranulesAreFreed(boolean hasWriteZeroes) throws IOException {
        namespace.freeOnlyWholeGranulesOf(8);
        if (!hasWriteZeroes) {
            target.port(0).identity.set(Field.OPTIONAL_IO_COMMANDS, 0).set(Flag.DATASET_MANAGEMENT);
        }
        node.attach(namespace.id);
        node.write(0, 32, 1);

        assertThat(node.run(Operation.PUNCH_HOLE, 3, 24)).isEqualTo(Result.OK);
        assertThat(node.run(Operation.PUNCH_HOLE, 99, 24)).isEqualTo(Result.OK);

        assertThat(node.read(3, 24)).containsOnly(0);
        assertThat(node.read(0, 3)).containsOnly(1);
        assertThat(node.read(27, 5)).containsOnly(1);
        assertThat(namespace.allocatedBlocks()).isEqualTo(16);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aHoleThatWouldKeepItsDataIsDeclinedAndTheKernelCanStillZeroIt(boolean announcesDeallocation)
            throws IOException {
        namespace.ignoresDeallocation = true;
        if (!announcesDeallocation) {
            target.port(0).identity.set(Field.OPTIONAL_IO_COMMANDS, 0).set(Flag.WRITE_ZEROES);
        }
        node.attach(namespace.id);
        node.write(100, 1, 1);

        assertThat(node.run(Operation.PUNCH_HOLE, 0, BLOCKS)).isEqualTo(Result.UNSUPPORTED);
        assertThat(namespace.allocatedBlocks()).isEqualTo(1);

        assertThat(node.run(Operation.WRITE_ZEROES, 100, 1)).isEqualTo(Result.OK);
        assertThat(node.read(100, 1)).containsOnly(0);
    }

    @Test
    void afterAPowerCutAHoleIsStillZerosAndStillFree() throws IOException {
        node.attach(namespace.id);
        node.write(0, 2, 1);
        assertThat(node.run(Operation.FLUSH, 0, 0)).isEqualTo(Result.OK);
        node.write(1, 1, 2);
        assertThat(node.run(Operation.PUNCH_HOLE, 0, 2)).isEqualTo(Result.OK);
        node.write(2, 1, 3);

        target.losePower();
        await().until(() -> node.volume().getPaths(0).getReconnects() > 0);

        assertThat(node.read(0, 3)).containsExactly(0, 0, 3);
        assertThat(namespace.allocatedBlocks()).isEqualTo(1);
    }
}
