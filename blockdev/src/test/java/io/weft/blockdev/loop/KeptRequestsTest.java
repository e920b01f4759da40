package io.weft.blockdev.loop;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.RamBackend;
import io.weft.blockdev.linux.internal.SharedMemory;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// The loop front end as it works before Linux 6.9, on whatever kernel this is.
class KeptRequestsTest extends LoopFrontendTest {
    KeptRequestsTest() {
        keepsRequests = true;
    }

    @ParameterizedTest
    @CsvSource({
        "5.14.0-503.el9.x86_64,true",
        "6.1.0-50-amd64,true",
        "6.8,true",
        "6.9.0,false",
        "6.12.1,false",
        "7.0,false"
    })
    void areNeededBeforeLinux69(String release, boolean needed) {
        assertThat(KeptRequests.areNeededOn(release)).isEqualTo(needed);
    }

    @Test
    void ofTheRequestsThatACrashLeavesOnlyTheUnansweredAreCarriedOut() throws Exception {
        create(4096, false, 1);
        assertLanded(heldWrites(20), backend::resume);
        write(19 * 8192, new byte[4096]);
        List<Future<?>> unanswered = heldWrites(3);

        MemorySegment memory = memory();
        byte[] atTheCrash = memory.toArray(JAVA_BYTE);
        device.suspend(Duration.ZERO);
        memory.copyFrom(MemorySegment.ofArray(atTheCrash));
        takeOver();

        assertLanded(unanswered);
        assertThat(read(19 * 8192, 4096)).isEqualTo(new byte[4096]);
        assertThat(backend.count(Operation.WRITE)).isEqualTo(3);
    }

    @Test
    void requestsOutliveSeveralServersWhoseBackendsCompleteThemTooLate() throws Exception {
        create(4096, false, 1);
        List<Future<?>> writes = heldWrites(20);
        for (int server = 0; server < 3; server++) {
            assertThat(device.suspend(Duration.ZERO)).isFalse();
            backend.resume();
            spec.loops().getFirst().submit(() -> {}).sync();

            restart();
            backend = new RamBackend(SIZE);
            backend.hold(Operation.WRITE);
            device = frontend().recover(spec, backend, false).orElseThrow();
            patiently().until(() -> backend.heldCount() == 20);
        }
        assertLanded(writes, backend::resume);
    }

    @Test
    void aDeviceOfAnEarlierReleaseSurvivesCrashesOnceItIsTakenOver() throws Exception {
        keepsRequests = false;
        create(4096, false, 1);
        assertThat(device.suspend(Duration.ofSeconds(60))).isTrue();
        keepsRequests = true;
        restart();
        device = frontend().recover(spec, backend, true).orElseThrow();
        assertThat(deposits.ids()).hasSize(2);

        List<Future<?>> writes = heldWrites(5);
        device.suspend(Duration.ZERO);
        takeOver();
        assertLanded(writes);
    }

    /// The numbers are version 1, which a later release must still find as it is.
    @Test
    void aRequestLiesWhereVersion1HasItEvenAfterItsAnswer() throws IOException {
        create(4096, false, 1);
        byte[] data = "12345678".repeat(512).getBytes(US_ASCII);
        MemorySegment memory = memory();
        assertThat(memory.byteSize()).isEqualTo(4096 + 68 * 135_168);
        assertThat(memory.get(JAVA_INT, 0)).isOne();
        assertThat(KeptRequests.idFor(new UUID(1, 0))).hasToString("00000000-0000-0001-1b87-3c5ea4d2960f");

        patiently().until(() -> {
            write(8192, data);
            for (long at = 4096; at < memory.byteSize(); at += 135_168) {
                if (memory.get(JAVA_INT, at + 4020) == Fuse.WRITE) {
                    assertThat(memory.get(JAVA_LONG, at + 4064)).isEqualTo(8192);
                    assertThat(memory.asSlice(at + 4096, 4096).toArray(JAVA_BYTE))
                            .isEqualTo(data);
                    return true;
                }
            }
            // Something such as udev has used the buffer since.
            return false;
        });
    }

    @Test
    void theMemoryOfANewerReleaseIsRefusedAndLeftAsItIs() throws Exception {
        create(4096, false, 1);
        List<Future<?>> writes = heldWrites(2);
        MemorySegment memory = memory();
        device.suspend(Duration.ZERO);
        restart();

        memory.set(JAVA_INT, 0, 2);
        assertThatIOException()
                .isThrownBy(() -> frontend().recover(spec, backend, false))
                .withMessageContaining("newer release");

        memory.set(JAVA_INT, 0, 1);
        backend = new RamBackend(SIZE);
        device = frontend().recover(spec, backend, false).orElseThrow();
        assertLanded(writes);
    }

    @Test
    void theMemoryIsNoOrphanWhileItsDeviceIsHeldAndGoesWithIt() throws IOException {
        create(4096, false, 1);
        frontend().removeOrphan(KeptRequests.idFor(spec.id()));
        assertThat(deposits.ids()).hasSize(2);
        device.remove();
        assertThat(deposits.ids()).isEmpty();

        create(4096, false, 1);
        device.suspend(Duration.ofSeconds(60));
        device = null;
        restart();
        frontend().removeOrphan(spec.id());
        restart();
        assertThat(deposits.ids()).isEmpty();
    }

    @Test
    void aSuccessorGivesBackTheRamOfBuffersThatLieUnused() throws Exception {
        create(4096, false, 1);
        List<Future<?>> writes = heldWrites(30);
        device.suspend(Duration.ZERO);
        takeOver();
        assertLanded(writes);

        // The version's page and two buffers.
        patiently().until(this::bytesInRam, bytes -> bytes <= 4096 + 2 * FuseRequest.BYTES);
    }

    private List<Future<?>> heldWrites(int count) {
        backend.hold(Operation.WRITE);
        List<Future<?>> writes = writeEveryOtherBlock(count);
        patiently().until(() -> backend.heldCount() == count);
        return writes;
    }

    private void assertLanded(List<Future<?>> writes, Runnable release) throws Exception {
        release.run();
        assertLanded(writes);
    }

    private void takeOver() throws IOException {
        restart();
        backend = new RamBackend(backend.bytes);
        device = frontend().recover(spec, backend, false).orElseThrow();
    }

    private MemorySegment memory() throws IOException {
        return SharedMemory.map(deposits.find(KeptRequests.idFor(spec.id())).orElseThrow())
                .segment();
    }

    private long bytesInRam() throws Exception {
        int descriptor =
                deposits.find(KeptRequests.idFor(spec.id())).orElseThrow().number();
        String file = "/proc/" + ProcessHandle.current().pid() + "/fd/" + descriptor;
        Process stat = new ProcessBuilder("stat", "--dereference", "--format=%b", file).start();
        return 512 * Long.parseLong(stat.inputReader().readLine());
    }
}
