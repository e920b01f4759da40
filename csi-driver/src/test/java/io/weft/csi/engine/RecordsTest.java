package io.weft.csi.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.weft.csi.engine.state.SessionRecord;
import io.weft.csi.engine.state.VolumeRecord;
import io.weft.csi.engine.v1.Frontend;
import io.weft.csi.engine.v1.Limits;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.Writer;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.wire.ControllerInstance;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RecordsTest {
    private static final UUID DEVICE = UUID.fromString("0b6e1f52-3f0a-4b8e-8a55-6c2f6a9d4e01");
    private static final VolumeRecord VOLUME =
            VolumeRecord.newBuilder().setVolumeId("pvc-1").build();

    @TempDir
    Path folder;

    @Test
    void theFirstFormatIsStillRead() throws Exception {
        Path fixture = Path.of(
                Objects.requireNonNull(getClass().getResource("format-1")).toURI());
        VolumeRecord volume = volumes(fixture).readAll().get(DEVICE);
        var sessions = new Records<>(fixture, "session", SessionRecord.parser());
        UUID sessionId = UUID.fromString(volume.getSessionId());
        SessionRecord session = sessions.readAll().get(sessionId);

        assertThat(volume)
                .isEqualTo(VOLUME.toBuilder()
                        .setSessionId(sessionId.toString())
                        .setNamespaceId("9c0e8a44-1d7b-4a0c-b1de-52b7f1c0aa02")
                        .setFrontend(Frontend.FRONTEND_LOOP)
                        .setSizeBytes(1 << 30)
                        .setBlockSize(4096)
                        .setDrained(true)
                        .setReservation(VolumeRecord.Reservation.RESERVATION_PREEMPTED)
                        .setPlacementHandle(5)
                        .build());
        Route route = Route.of(session.getSubsystem(), NodeKeyPair.generate());
        assertThat(route.sessionId()).isEqualTo(sessionId);
        assertThat(route.options().paths()).containsExactly(Endpoint.tcp("127.0.0.1", 4420));
        assertThat(new SessionLedger(sessions, sessionId, session, Duration.ofSeconds(2)).inherited())
                .containsExactly(new Writer(new ControllerInstance(7, 3, 42), Duration.ofSeconds(10)));
    }

    @Test
    void storedLimitsAreRead() throws Exception {
        Path fixture = Path.of(Objects.requireNonNull(getClass().getResource("format-1-limits"))
                .toURI());

        assertThat(volumes(fixture).readAll().get(DEVICE).getLimits())
                .isEqualTo(Limits.newBuilder()
                        .setMaxIops(500)
                        .setMaxBytesPerSecond(1_000_000)
                        .build());
    }

    @Test
    void aRecordWithAnyByteChangedOrCutOffIsLeftAloneAndTheOthersAreRead() throws IOException {
        UUID other = UUID.randomUUID();
        volumes(folder).write(other, VOLUME);
        Path file = folder.resolve(DEVICE + ".volume");
        String good = Files.readString(folder.resolve(other + ".volume"));

        for (int at = 0; at < good.length(); at++) {
            for (String damaged :
                    new String[] {good.substring(0, at), good.substring(0, at) + "_" + good.substring(at + 1)}) {
                Files.writeString(file, damaged);
                assertThat(volumes(folder).readAll()).isEqualTo(Map.of(other, VOLUME));
                assertThat(Files.readString(file)).isEqualTo(damaged);
            }
        }
    }

    @Test
    void aNewerFormatIsRefused() throws IOException {
        Files.writeString(folder.resolve(DEVICE + ".volume"), "weft-engine 2 anything\n");

        assertThatIOException().isThrownBy(volumes(folder)::readAll).withMessageContaining("newer release");
    }

    private static Records<VolumeRecord> volumes(Path folder) {
        return new Records<>(folder, "volume", VolumeRecord.parser());
    }
}
