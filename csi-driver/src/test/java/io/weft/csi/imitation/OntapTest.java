package io.weft.csi.imitation;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.engine.v1.Fencing;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.io.IOException;
import org.junit.jupiter.api.Test;

/// An imitated array with two queues for a host, and ports that differ in what they show.
class OntapTest extends Bench {
    @Test
    void fourThreadsShareTwoQueuesAndGoOnThroughATakeover() throws IOException {
        start(ImitatedTarget.ontap());

        for (ImitatedNamespace namespace : target.namespaces) {
            assertThat(node.attach(namespace.id).getFencing()).isEqualTo(Fencing.FENCING_HELD);
            node.write(0, 1, namespace.nsid);
            assertThat(node.read(0, 1)).containsExactly(namespace.nsid);
        }
        target.port(2).announce(State.INACCESSIBLE);
        node.write(1, 1, 5);

        assertThat(node.read(0, 2)).containsExactly(3, 5);
    }
}
