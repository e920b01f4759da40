package io.weft.e2e.ceph;

import io.weft.nvme.Endpoint;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Random;
import java.util.UUID;

/// Weft's host in this process, and whatever else a test wants closed.
final class Hosts implements AutoCloseable {
    static final ConnectOptions ALPHA = Pair.host("alpha");
    static final ConnectOptions BETA = Pair.host("beta");
    static final int MIB = 1 << 20;

    private final EventLoops loops = EventLoops.start("test", 1);
    private final Deque<AutoCloseable> opened = new ArrayDeque<>(List.of(loops));

    static byte[] random(int length, long seed) {
        byte[] bytes = new byte[length];
        new Random(seed).nextBytes(bytes);
        return bytes;
    }

    static BlockingIo io(Namespace namespace) {
        return namespace.blocking(Eventually.LIMIT);
    }

    /// An attached namespace with blocks of 512 bytes.
    static UUID create(NamespaceAdmin admin, long bytes) throws IOException {
        return copy(admin, bytes, IdentifyNamespace.NO_ID, false);
    }

    static UUID copy(NamespaceAdmin admin, long bytes, UUID source, boolean snapshot) throws IOException {
        UUID id = UUID.randomUUID();
        admin.attach(admin.create(bytes, 512, new WeftOptions(id, source, snapshot)));
        return id;
    }

    static void delete(NamespaceAdmin admin, UUID id) throws IOException {
        admin.delete(admin.find(id).orElseThrow().nsid());
    }

    <T extends AutoCloseable> T own(T resource) {
        opened.push(resource);
        return resource;
    }

    NamespaceAdmin admin(Endpoint port) {
        return new NamespaceAdmin(own(Eventually.get(() -> Controller.connect(port, Pair.NQN, Pair.ADMIN))));
    }

    Namespace open(List<Endpoint> ports, ConnectOptions host, UUID id) {
        Session session =
                own(Eventually.get(() -> Session.connect(loops.all(), Pair.NQN, SessionOptions.of(ports, host))));
        return Eventually.get(() -> session.open(id, false));
    }

    @Override
    public void close() throws Exception {
        while (!opened.isEmpty()) {
            opened.pop().close();
        }
    }
}
