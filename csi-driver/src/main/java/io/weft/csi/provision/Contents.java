package io.weft.csi.provision;

import io.weft.csi.provision.internal.Mandate;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.Fence;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.host.Writer;
import io.weft.nvme.host.WriterLedger;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;

/// The little I/O that provisioning does, over a session that lasts for one job.
final class Contents implements AutoCloseable {
    private static final int READ_BYTES = 4 << 20;
    private static final long ZERO_BYTES = 256L << 20;
    private static final Duration TIMEOUT = Duration.ofMinutes(2);

    private final EventLoops loop = EventLoops.start("provision", 1);
    private final Session session;
    private final Mandate.Work work;

    private Contents(Target target) throws IOException {
        var controller = target.controller();
        var options = SessionOptions.of(target.ports(), controller.options().withCommandTimeout(TIMEOUT));
        session = Session.start(loop.all(), target.subsystem().nqn(), options, new OnlyUnder(target.mandate()));
        work = target.mandate().begin(session::close);
        try {
            session.awaitConnected();
        } catch (IOException | RuntimeException e) {
            close();
            throw e;
        }
    }

    /// A session connects again by itself and repeats its writes, but not before it has recorded the new connection.
    private record OnlyUnder(Mandate mandate) implements WriterLedger {
        @Override
        public List<Writer> inherited() {
            return List.of();
        }

        @Override
        public void record(List<Writer> writers) throws IOException {
            if (!writers.isEmpty()) {
                mandate.confirm();
            }
        }
    }

    /// Whether every block reads as zeros.
    static boolean isBlank(Target target, NamespaceInfo info) throws IOException {
        try (var contents = new Contents(target);
                Namespace namespace = contents.session.open(info.id(), true)) {
            BlockingIo io = namespace.blocking(TIMEOUT);
            byte[] zeros = new byte[READ_BYTES];
            for (long offset = 0; offset < namespace.sizeBytes(); offset += READ_BYTES) {
                int length = (int) Math.min(READ_BYTES, namespace.sizeBytes() - offset);
                if (!Arrays.equals(io.read(offset, length), 0, length, zeros, 0, length)) {
                    return false;
                }
            }
            return true;
        }
    }

    /// Makes every block read as zeros, durably, and frees what the target can free.
    ///
    /// A namespace that was reserved stays so, by this host, until its next writer takes it: the node that
    /// held it was cut off, and may still have writes to send.
    static void zero(Target target, NamespaceInfo info) throws IOException {
        try (var contents = new Contents(target);
                Namespace namespace = contents.session.open(info.id(), false)) {
            Fence fence = namespace.fence();
            boolean fences = fence.works();
            boolean wasReserved = fences && fence.seize();
            fence.clearLeftover();
            BlockingIo io = namespace.blocking(TIMEOUT);
            for (long offset = 0; offset < namespace.sizeBytes(); offset += ZERO_BYTES) {
                io.wipe(offset, Math.min(ZERO_BYTES, namespace.sizeBytes() - offset));
            }
            io.flush();
            if (fences && !wasReserved) {
                fence.clear();
            }
        }
    }

    /// Removes any reservation.
    static void unreserve(Target target, UUID id) throws IOException {
        try (var contents = new Contents(target);
                Namespace namespace = contents.session.open(id, false)) {
            namespace.fence().clear();
        }
    }

    @Override
    public void close() {
        session.close();
        loop.close();
        work.close();
    }
}
