package io.weft.csi.provision;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.grpc.Status;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.source.Manifests;
import io.weft.csi.rpc.Calls;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/// No test here ends if a caller waits for a subsystem that never answers.
@Timeout(60)
class RoomsTest {
    private static final Room SOME = new Room(2, 1);

    private final NvmeSubsystem subsystem = Manifests.parse(Array.manifest(4420, "[]"), "the test")
            .list(NvmeSubsystem.class)
            .getFirst();
    private final AtomicInteger readings = new AtomicInteger();
    private volatile CompletableFuture<Room> answer = CompletableFuture.completedFuture(SOME);
    private final Rooms rooms = new Rooms(_ -> {
        CompletableFuture<Room> next = answer;
        readings.incrementAndGet();
        return Optional.ofNullable(next.join()).orElseThrow(() -> Calls.refusal(Status.UNAVAILABLE, "silent"));
    });

    @Test
    void oneReadingServesEveryNodeUntilSomethingChanges() {
        assertThat(List.of(rooms.of(subsystem), rooms.of(subsystem))).containsOnly(SOME);
        assertThat(readings).hasValue(1);

        answer = CompletableFuture.completedFuture(Room.NONE);
        rooms.changed(subsystem.name());

        assertThat(rooms.of(subsystem)).isEqualTo(Room.NONE);
    }

    @Test
    void onlyTheFirstCallerWaitsForASilentSubsystemAndOnlyOnce() throws Exception {
        rooms.of(subsystem);
        answer = new CompletableFuture<>();
        rooms.changed(subsystem.name());
        var first = CompletableFuture.supplyAsync(() -> rooms.of(subsystem), Thread::startVirtualThread);
        await().until(() -> readings.get() == 2);

        for (int node = 0; node < 1000; node++) {
            assertThat(rooms.of(subsystem)).isEqualTo(SOME);
        }
        answer.complete(null);
        assertThat(first.get()).isEqualTo(SOME);

        answer = new CompletableFuture<>();
        for (int poll = 0; poll < 10; poll++) {
            rooms.changed(subsystem.name());
            assertThat(rooms.of(subsystem)).isEqualTo(SOME);
        }
        await().until(() -> readings.get() == 3);
    }

    @Test
    void aSubsystemThatHasNeverAnsweredIsNotCalledFull() {
        answer = CompletableFuture.completedFuture(null);

        assertThatThrownBy(() -> rooms.of(subsystem)).hasMessage("UNAVAILABLE: silent");
    }
}
