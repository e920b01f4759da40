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
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Makes `/dev/loopN` devices. One outlives this process only if a holder has its FUSE descriptor and, before
/// Linux 6.9, its [KeptRequests].
public final class LoopFrontend implements Frontend {
    private static final Logger log = LoggerFactory.getLogger(LoopFrontend.class);

    private final Deposits deposits;
    private final int maxPages;
    private final boolean keepsRequests;

    public LoopFrontend(Deposits deposits) {
        this(deposits, FuseMetadata.MAX_PAGES, KeptRequests.areNeededOn(System.getProperty("os.version")));
    }

    /// For tests, which make the connections of other releases and kernels.
    LoopFrontend(Deposits deposits, int maxPages, boolean keepsRequests) {
        this.keepsRequests = keepsRequests;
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
            KeptRequests kept = keepsRequests ? KeptRequests.create() : null;
            connection.serve(backend, kept);
            Path path = LoopDriver.bind(root, spec);
            // Not before: a crash while binding must end the connection, and with it the wait of the binding thread.
            deposit(spec.id(), kept);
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
        Optional<Descriptor> memory = deposits.find(KeptRequests.idFor(spec.id()));
        KeptRequests kept;
        if (memory.isPresent()) {
            kept = KeptRequests.open(memory.get());
        } else if (connection.resend() || drained) {
            kept = keepsRequests ? KeptRequests.create() : null;
            // Before the first request is read into it.
            deposit(spec.id(), kept);
        } else {
            log.error("{} is lost: an earlier release left requests that Linux cannot resend before 6.9", path.get());
            return Optional.empty();
        }
        connection.serve(backend, kept);
        return Optional.of(new LoopDevice(path.get(), spec.id(), connection, deposits));
    }

    private void deposit(UUID device, @Nullable KeptRequests kept) {
        if (kept != null) {
            deposits.deposit(KeptRequests.idFor(device), kept.descriptor());
        }
    }

    /// It may be given any id of the deposits. That of a device's kept requests is passed over: they go with the
    /// device.
    @Override
    public void removeOrphan(UUID id) throws IOException {
        if (deposits.find(KeptRequests.deviceOf(id)).isPresent()) {
            return;
        }
        for (UUID deposited : List.of(id, KeptRequests.idFor(id))) {
            Optional<Descriptor> held = deposits.find(deposited);
            deposits.withdraw(deposited);
            held.ifPresent(Descriptor::close);
        }
        Optional<Path> path = LoopDriver.find(id);
        if (path.isPresent()) {
            LoopDriver.unbind(path.get(), id, false);
        }
    }
}
