package io.weft.csi.host;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.csi.engine.v1.Volume;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class VolumeEventsTest {
    private final List<String> raised = new ArrayList<>();
    private final VolumeEvents events = new VolumeEvents((reason, _) -> raised.add(reason));

    @Test
    void aPathThatIsStillConnectingRaisesNothing() {
        see(0, volume("a", false));
        see(5, volume("a", false));
        see(1000, volume("a", true));
        see(3000, volume("a", true));

        assertThat(raised).isEmpty();
    }

    @Test
    void aLostPathIsRaisedOnceForEachOutageHoweverManyVolumesUseIt() {
        for (int millis = 0; millis < 5000; millis += 1000) {
            see(millis, volume("a", false), volume("b", false));
        }
        assertThat(raised).containsExactly("PathLost");

        see(5000, volume("a", true));
        see(6000, volume("a", false));
        see(8000, volume("a", false));
        assertThat(raised).containsExactly("PathLost", "PathLost");
    }

    @Test
    void fencingIsRaisedAtOnceSinceTheUnstageMayFollowSoon() {
        see(0, volume("a", true).setFencing(Fencing.FENCING_LOST).setProblem("reservation conflict"));

        assertThat(raised).containsExactly("VolumeFenced");
    }

    private void see(long millis, Volume.Builder... volumes) {
        events.notice(
                Stream.of(volumes).map(Volume.Builder::build).toList(),
                Duration.ofMillis(millis).toNanos());
    }

    private static Volume.Builder volume(String id, boolean connected) {
        return Volume.newBuilder()
                .setVolumeId(id)
                .addPaths(PathStatus.newBuilder()
                        .setEndpoint("tcp://127.0.0.1:4420")
                        .setConnected(connected));
    }
}
