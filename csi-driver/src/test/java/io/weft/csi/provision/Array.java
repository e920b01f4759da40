package io.weft.csi.provision;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.crds.VolumeHandle;
import io.weft.csi.state.Closer;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.UUID;

/// A real target, and a second opinion on what it holds, from a host that is not the one under test.
final class Array implements AutoCloseable {
    static final Nqn NQN = new Nqn("nqn.2026-01.com.example:array-a");
    static final int MIB = 1 << 20;
    static final long CAPACITY = 1L << 30;
    private static final int BLOCK = 4096;

    private final Closer parts = new Closer();
    private final io.weft.fabric.target.Target target;
    private final NamespaceAdmin admin;
    private final Session session;

    Array(Path folder) throws IOException {
        this(folder, CAPACITY);
    }

    Array(Path folder, long capacity) throws IOException {
        target = parts.add(io.weft.fabric.target.Target.start(new TargetOptions(NQN, folder, ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .allowAnyHost()
                .capacity(capacity)
                .threads(1)));
        var options = ConnectOptions.of(HostIdentity.of(UUID.randomUUID()), HostTls.DISABLED);
        admin = new NamespaceAdmin(parts.add(Controller.connect(target.endpoint(), NQN, options)));
        EventLoops loop = parts.add(EventLoops.start("witness", 1));
        session = parts.add(Session.connect(loop.all(), NQN, SessionOptions.of(target.endpoints(), options)));
    }

    Endpoint endpoint() {
        return target.endpoint();
    }

    NamespaceAdmin admin() {
        return admin;
    }

    /// An NvmeSubsystem for this target at `port`, whose pool is a YAML list.
    static String manifest(int port, String pool) {
        return """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: array-a}
                spec:
                  nqn: %s
                  ports: [{transport: tcp, address: 127.0.0.1, port: %d, portId: 1}]
                  pool: %s
                """.formatted(NQN, port, pool);
    }

    /// Makes a namespace as an administrator would.
    VolumeHandle add(int mebibytes) throws IOException {
        int nsid = admin.create((long) mebibytes * MIB, BLOCK);
        admin.attach(nsid);
        return VolumeHandle.of(NQN, admin.describe(nsid).orElseThrow().id().toString());
    }

    /// How many namespaces there are, attached or not.
    int count() throws IOException {
        return admin.allocatedIds().size();
    }

    /// Puts `text` in the last block of the first mebibyte.
    void write(VolumeHandle volume, String text) throws IOException {
        try (Namespace namespace = open(volume)) {
            namespace.blocking(Duration.ofMinutes(1)).write(MIB - BLOCK, Arrays.copyOf(text.getBytes(UTF_8), BLOCK));
        }
    }

    /// All that is not zero in the first mebibyte.
    String read(VolumeHandle volume) throws IOException {
        try (Namespace namespace = open(volume)) {
            return new String(namespace.blocking(Duration.ofMinutes(1)).read(0, MIB), UTF_8).replace("\0", "");
        }
    }

    /// Leaves the reservation that a node does when it dies with the volume staged.
    void reserve(VolumeHandle volume) throws IOException {
        try (Namespace namespace = open(volume)) {
            var _ = namespace.fence().seize();
        }
    }

    private Namespace open(VolumeHandle volume) throws IOException {
        return session.open(Target.idOf(volume), false);
    }

    @Override
    public void close() {
        parts.close();
    }
}
