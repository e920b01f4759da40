package io.weft.blockdev.loop;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.BlockRequest.Result;
import io.weft.blockdev.Frontend;
import io.weft.blockdev.FrontendContract;
import io.weft.blockdev.holder.Deposits;
import io.weft.blockdev.holder.Holder;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class LoopFrontendTest extends FrontendContract {
    @TempDir
    Path directory;

    Deposits deposits;
    boolean keepsRequests = KeptRequests.areNeededOn(System.getProperty("os.version"));

    private Holder holder;
    private int maxPages = FuseMetadata.MAX_PAGES;

    @Override
    protected Frontend frontend() throws IOException {
        if (holder == null) {
            holder = Holder.start(socket());
            deposits = Deposits.open(socket());
        }
        return new LoopFrontend(deposits, maxPages, keepsRequests);
    }

    @Override
    protected void restart() throws IOException {
        deposits.close();
        deposits = Deposits.open(socket());
    }

    private Path socket() {
        return directory.resolve("holder.sock");
    }

    @AfterEach
    @Override
    protected void removeDevice() throws IOException {
        super.removeDevice();
        deposits.close();
        holder.close();
    }

    @Test
    void aScatteredWriteReachesTheBackendWithoutARead() throws IOException {
        create(4096, false, 1);
        backend.fail(Operation.READ, Result.IO_ERROR);

        assertThatIOException().isThrownBy(() -> carryScattered(256, 4096, 512)).withMessageContaining("cannot read");
    }

    /// Release 0.1 asked for 33 pages. With one, as `fs.fuse.max_pages_limit` allows, a block has several pieces.
    @ParameterizedTest
    @CsvSource({"33,1", "33,2", "1,2"})
    void aConnectionThatCutsInsideBlocksIsTakenOverAndServed(int pages, int queues) throws IOException {
        maxPages = pages;
        create(4096, false, queues);
        assertThat(device.suspend(Duration.ofSeconds(60))).isTrue();
        restart();
        device = new LoopFrontend(deposits).recover(spec, backend, true).orElseThrow();

        for (int shift = 512; shift < 4096; shift += 1536) {
            carryScattered(17, 4096, shift);
            carryScattered(256, 4096, shift);
            carryScattered(5, 132 * 1024, shift);
        }
        assertThat(backend.alignment()).isEqualTo(4096);
    }

    @ParameterizedTest
    @EnumSource(names = {"READ", "WRITE"})
    void aPieceOfABlockThatFailsFailsItsWriteAndNotTheNext(Operation failing) throws IOException {
        maxPages = 33;
        create(4096, false, 1);
        backend.fail(failing, Result.IO_ERROR);
        assertThatIOException().isThrownBy(() -> carryScattered(17, 4096, 512)).withMessageContaining("cannot write");

        backend.fail(failing, Result.OK);
        carryScattered(17, 4096, 512);
    }

    @Test
    void aRestartedHolderIsGivenTheDescriptorAgain() throws Exception {
        create(4096, false, 1);
        holder.close();
        holder = Holder.start(socket());
        assertThat(deposits.awaitHeld(Duration.ofSeconds(60))).isTrue();

        assertThat(device.suspend(Duration.ofSeconds(60))).isTrue();
        List<Future<?>> writes = writeEveryOtherBlock(3);
        restart();
        device = frontend().recover(spec, backend, true).orElseThrow();
        assertLanded(writes);
    }

    @Test
    void withoutAHolderIoFailsAndTheDeviceIsClearedAway() throws Exception {
        create(4096, false, 1);
        holder.close();
        device.suspend(Duration.ofSeconds(60));
        assertThatIOException().isThrownBy(() -> write(0, new byte[4096]));
        device = null;

        restart();
        assertThat(frontend().recover(spec, backend, true)).isEmpty();
        assertThat(LoopDriver.find(spec.id())).isPresent();
        frontend().removeOrphan(spec.id());
        patiently().until(() -> LoopDriver.find(spec.id()).isEmpty());
    }

    @Test
    void aSecondHolderDoesNotTakeTheSocket() {
        assertThatIOException().isThrownBy(() -> Holder.start(socket())).withMessageContaining("another holder");
    }
}
