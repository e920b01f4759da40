package io.weft.cli.demo;

import static java.util.Objects.requireNonNull;

import io.weft.crds.VolumeHandle;
import io.weft.csi.state.Closer;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/// Stretches of a namespace, reached through the NVMe host with no device in between. It needs no privilege.
final class HostBlocks implements DataPath {
    private static final Duration TIMEOUT = Duration.ofSeconds(20);

    private record Open(Session session, BlockingIo io) {}

    private final Closer parts = new Closer();
    private final Lab lab;
    private final String node;
    private final VolumeHandle volume;
    private @Nullable Open open;

    HostBlocks(Lab lab, String node, VolumeHandle volume) {
        this.lab = lab;
        this.node = node;
        this.volume = volume;
    }

    @Override
    public String open() throws IOException {
        connect();
        return "Connected to the namespace over the path in the discovery log";
    }

    @Override
    public String reopen() throws IOException {
        connect();
        return "Disconnected, and connected again";
    }

    private void connect() throws IOException {
        List<Endpoint> paths = lab.discoverAs(node).stream()
                .flatMap(entry -> entry.endpoint().stream())
                .toList();
        EventLoops loop = parts.add(EventLoops.start("io", 1));
        Session session =
                parts.add(Session.connect(loop.all(), new Nqn(volume.subsystem()), SessionOptions.of(paths, way())));
        open = new Open(
                session,
                session.open(UUID.fromString(volume.namespaceId()), false).blocking(TIMEOUT));
    }

    private ConnectOptions way() {
        return lab.connectAs(node, lab.key());
    }

    @Override
    public String pieces() {
        return "extents";
    }

    @Override
    public void write(int piece, byte[] data) throws IOException {
        BlockingIo io = requireNonNull(open).io();
        io.write((long) piece * Data.PIECE_BYTES, data);
        io.flush();
    }

    @Override
    public byte[] read(int piece) throws IOException {
        return requireNonNull(open).io().read((long) piece * Data.PIECE_BYTES, Data.PIECE_BYTES);
    }

    @Override
    public void followKey() throws IOException {
        Session session = requireNonNull(open).session();
        ConnectOptions next = way();
        session.update(SessionOptions.of(session.options().paths(), next));
        Lab.await(
                "the host to take the new key",
                () -> session.paths().stream().allMatch(path -> path.way().equals(Optional.of(next))));
    }

    @Override
    public void close() {
        parts.close();
    }
}
