package io.weft.blockdev.loop;

import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockDevice;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.Frontend;
import io.weft.blockdev.holder.Deposits;
import io.weft.blockdev.linux.Descriptor;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.UUID;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Makes `/dev/loopN` devices. One outlives this process only if a holder has its FUSE descriptor.
public final class LoopFrontend implements Frontend {
    private static final Logger log = LoggerFactory.getLogger(LoopFrontend.class);

    private final Deposits deposits;
    private final int maxPages;

    public LoopFrontend(Deposits deposits) {
        this(deposits, FuseMetadata.MAX_PAGES);
    }

    /// For tests, which make the connections of other releases.
    LoopFrontend(Deposits deposits, int maxPages) {
        this.maxPages = maxPages;
        this.deposits = deposits;
    }

    @Override
    public Optional<String> obstacle() {
        return Descriptor.obstacleTo(FuseConnection.CONTROL, "fuse")
                .or(() -> Descriptor.obstacleTo(LoopDriver.CONTROL, "loop"));
    }

    @Override
    public BlockDevice create(DeviceSpec spec, BlockBackend backend) throws IOException {
        FuseConnection connection = FuseConnection.open(spec, maxPages);
        try (Descriptor root = connection.mount()) {
            connection.serve(backend);
            Path path = LoopDriver.bind(root, spec);
            // Not before: a crash while binding must end the connection, and with it the wait of the binding thread.
            deposits.deposit(spec.id(), connection.descriptor());
            return new LoopDevice(path, spec.id(), connection, deposits);
        } catch (IOException | RuntimeException e) {
            connection.close();
            throw e;
        }
    }

    @Override
    public Optional<BlockDevice> recover(DeviceSpec spec, BlockBackend backend, boolean drained) throws IOException {
        Optional<Descriptor> held = deposits.find(spec.id());
        Optional<Path> path = LoopDriver.find(spec.id());
        if (held.isEmpty() || path.isEmpty() || held.get().awaitHangUp(Duration.ZERO)) {
            return Optional.empty();
        }
        var connection = new FuseConnection(held.get(), spec, maxPages);
        if (!connection.resend() && !drained) {
            log.error("{} cannot be recovered after a crash: resending FUSE requests needs Linux 6.9", path.get());
            return Optional.empty();
        }
        connection.serve(backend);
        return Optional.of(new LoopDevice(path.get(), spec.id(), connection, deposits));
    }

    @Override
    public void removeOrphan(UUID id) throws IOException {
        Optional<Descriptor> held = deposits.find(id);
        deposits.withdraw(id);
        held.ifPresent(Descriptor::close);
        Optional<Path> path = LoopDriver.find(id);
        if (path.isPresent()) {
            LoopDriver.unbind(path.get(), id, false);
        }
    }
}
