package io.weft.blockdev.loop;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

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

class LoopFrontendTest extends FrontendContract {
    @TempDir
    Path directory;

    private Holder holder;
    private Deposits deposits;

    @Override
    protected Frontend frontend() throws IOException {
        if (holder == null) {
            holder = Holder.start(socket());
            deposits = Deposits.open(socket());
        }
        return new LoopFrontend(deposits);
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
