package io.weft.csi.imitation;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.blockdev.BlockRequest.Result;
import io.weft.csi.engine.v1.Fencing;
import java.io.IOException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/// Imitated gateways, of which one at a time gives access, and which do not share reservations.
class CephGatewaysTest extends Bench {
    @BeforeEach
    void startGateways() throws IOException {
        start(ImitatedTarget.cephGateways());
    }

    @Test
    void theOnlyWriterGoesOnThroughFailoversWhateverEarlierWritersLeftAndIsToldThatItIsNotFenced() throws IOException {
        target.ports.forEach(ImitatedPort::reserveForStranger);
        node.attach(target.namespace().id);

        for (int round = 0; round < 3; round++) {
            node.write(round, 1, round + 1);
            target.failOverTo(round % 2);
        }

        assertThat(node.read(0, 3)).containsExactly(1, 2, 3);
        assertThat(node.volume().getFencing()).isEqualTo(Fencing.FENCING_UNSUPPORTED);
        assertThat(target.ports).noneMatch(ImitatedPort::isReserved);
    }

    @Test
    void soDoesOneWhoseVolumeWasReservedByAnEngineThatDidNotKnowTheModel() throws IOException {
        target.callItself("Unknown");
        target.port(0).reserveForStranger();
        assertThat(node.attach(target.namespace().id).getFencing()).isEqualTo(Fencing.FENCING_HELD);
        node.write(0, 1, 1);

        target.callItself(ImitatedTarget.CEPH);
        node.restart();
        node.write(1, 1, 2);
        target.failOverTo(0);
        node.write(2, 1, 3);

        assertThat(node.read(0, 3)).containsExactly(1, 2, 3);
        assertThat(node.volume().getFencing()).isEqualTo(Fencing.FENCING_UNSUPPORTED);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void anothersReservationIsRemovedOnlyIfTheClusterSaysThatTheVolumeIsThisNodes(boolean ours) throws IOException {
        node.route.setArbitrated(true);
        target.port(0).reserveForStranger();
        node.attach(target.namespace().id);
        target.failOverTo(0);

        var write = node.startWrite(0, 1);
        await().until(() -> node.volume().getQuestion() != 0);
        assertThat(write).isNotDone();
        node.vouch(ours);

        assertThat(write.join()).isEqualTo(ours ? Result.OK : Result.IO_ERROR);
        assertThat(target.port(0).isReserved()).isEqualTo(!ours);
        assertThat(node.volume().getFencing()).isEqualTo(ours ? Fencing.FENCING_UNSUPPORTED : Fencing.FENCING_LOST);
    }

    @ParameterizedTest
    @CsvSource({"Ceph bdev Controller, true, FENCING_HELD", "Another, false, FENCING_UNSUPPORTED"})
    void theSubsystemsSwitchCountsBeforeTheModel(String model, boolean shared, Fencing expected) throws IOException {
        target.callItself(model);
        node.route.setSharedReservations(shared);

        assertThat(node.attach(target.namespace().id).getFencing()).isEqualTo(expected);
        assertThat(target.port(1).isReserved()).isEqualTo(shared);
    }
}
