package io.weft.csi.engine;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import io.weft.blockdev.DeviceBusyException;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.holder.Deposits;
import io.weft.csi.engine.v1.Frontend;
import io.weft.csi.state.Closer;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.host.internal.WriteLog;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.UUID;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// One namespace as a block device, for as long as this process runs and with no engine around it. If the process is
/// killed, I/O fails, and the next such process removes the device.
public final class ForegroundDevice implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(ForegroundDevice.class);

    /// A file for each device, named by its id and locked by its process. The number is the format's version.
    private static final Path OWNERS = Path.of("/run/weft/attach-1");

    private static final Duration FLUSH_TIMEOUT = Duration.ofSeconds(10);
    private static final Duration SIZE_CHECK = Duration.ofSeconds(1);

    /// What to attach, and how.
    ///
    /// @param nsid may be left out if the subsystem has one namespace
    /// @param preempt whether to take the reservation from whoever has it, and release it at the end
    public record Options(
            Nqn subsystem,
            SessionOptions session,
            OptionalInt nsid,
            boolean readOnly,
            boolean preempt,
            Frontend frontend,
            int threads) {}

    private final Closer parts;
    private final ServedVolume volume;
    private final Thread sizeFollower;
    private boolean closed;

    private ForegroundDevice(Closer parts, ServedVolume volume, long sizeBytes) {
        this.parts = parts;
        this.volume = volume;
        sizeFollower = Thread.startVirtualThread(() -> followSize(sizeBytes));
    }

    public static ForegroundDevice open(Options options) throws IOException {
        var parts = new Closer();
        try {
            EventLoops loops = parts.add(EventLoops.start("io", EngineOptions.checkThreads(options.threads())));
            Frontends frontends = Frontends.mortal(loops);
            Frontend frontend = frontends.choose(options.frontend());
            removeOrphans(frontends);
            Session session = parts.add(Session.connect(loops.all(), options.subsystem(), options.session()));
            UUID deviceId = UUID.randomUUID();
            var memory = parts.add(new HeldMemory(Deposits.none(), EngineOptions.DEFAULT_WRITE_LOG_BYTES));
            WriteLog writes = memory.create().open(deviceId, options.preempt());
            Namespace namespace = session.open(session.select(options.nsid()).id(), options.readOnly(), () -> writes);
            WriteRight right = options.preempt() ? WriteRight.borrow(namespace) : WriteRight.SHARED;
            DeviceSpec spec = frontends.specify(
                    frontend, deviceId, namespace.sizeBytes(), namespace.blockBytes(), namespace.isReadOnly());
            Path owner = Files.createDirectories(OWNERS).resolve(spec.id().toString());
            parts.add(FileChannel.open(owner, CREATE_NEW, WRITE)).lock();
            parts.add(() -> {
                frontends.get(frontend).removeOrphan(spec.id());
                Files.deleteIfExists(owner);
            });
            var backend = new NamespaceBackend(namespace);
            var volume = new ServedVolume(
                    Platform.real(),
                    session,
                    namespace,
                    right,
                    backend,
                    frontends.get(frontend).create(spec, backend));
            return new ForegroundDevice(parts, volume, spec.sizeBytes());
        } catch (IOException | RuntimeException e) {
            parts.close();
            throw e;
        }
    }

    private static void removeOrphans(Frontends frontends) throws IOException {
        try (DirectoryStream<Path> owners = Files.newDirectoryStream(Files.createDirectories(OWNERS))) {
            for (Path owner : owners) {
                try (var file = FileChannel.open(owner, WRITE)) {
                    if (file.tryLock() != null) {
                        UUID id = UUID.fromString(owner.getFileName().toString());
                        frontends.get(Frontend.FRONTEND_LOOP).removeOrphan(id);
                        frontends.get(Frontend.FRONTEND_UBLK).removeOrphan(id);
                        Files.delete(owner);
                    }
                } catch (IOException | RuntimeException e) {
                    log.debug("Leaving {}", owner, e);
                }
            }
        }
    }

    public Path path() {
        return volume.device().path();
    }

    private void followSize(long initialBytes) {
        long shownBytes = initialBytes;
        try {
            while (true) {
                Thread.sleep(SIZE_CHECK);
                long sizeBytes = volume.namespace().sizeBytes();
                if (sizeBytes > shownBytes) {
                    shownBytes = sizeBytes;
                    grow(sizeBytes);
                }
            }
        } catch (InterruptedException closing) {
            Thread.currentThread().interrupt();
        }
    }

    private synchronized void grow(long sizeBytes) {
        try {
            if (!closed) {
                volume.device().grow(sizeBytes);
            }
        } catch (IOException e) {
            log.warn("{}", e.getMessage());
        }
    }

    /// Flushes and removes the device.
    ///
    /// @throws IOException if it was still in use, or if writes may be lost
    @Override
    public synchronized void close() throws IOException {
        closed = true;
        sizeFollower.interrupt();
        Optional<String> loss;
        try (parts) {
            try {
                loss = volume.remove(FLUSH_TIMEOUT);
            } catch (DeviceBusyException e) {
                volume.device().suspend(SIZE_CHECK);
                loss = Optional.of("it was still mounted or open, and its I/O now fails; next time unmount it first"
                        + volume.flush(FLUSH_TIMEOUT).map(more -> "; " + more).orElse(""));
            }
        }
        if (loss.isPresent()) {
            throw new IOException(path() + ": " + loss.get());
        }
    }
}
