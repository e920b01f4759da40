package io.weft.e2e.csi;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.crds.VolumeHandle;
import io.weft.csi.state.Closer;
import io.weft.fabric.target.Target;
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

/// A target without TLS, which a controller can use with no operator, and a witness of what it holds.
final class PlainArray implements AutoCloseable {
    static final Nqn NQN = new Nqn("nqn.2026-01.com.example:plain");
    private static final int BLOCK = 4096;

    private final Closer parts = new Closer();
    private final Target target;
    private final NamespaceAdmin admin;
    private final Session session;

    PlainArray(Path folder) throws IOException {
        target = parts.add(Target.start(new TargetOptions(NQN, folder, ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .allowAnyHost()
                .capacity(1L << 30)
                .threads(1)));
        var options = ConnectOptions.of(HostIdentity.of(UUID.randomUUID()), HostTls.DISABLED);
        admin = new NamespaceAdmin(parts.add(Controller.connect(target.endpoint(), NQN, options)));
        EventLoops loop = parts.add(EventLoops.start("witness", 1));
        session = parts.add(Session.connect(loop.all(), NQN, SessionOptions.of(target.endpoints(), options)));
    }

    int port() {
        return target.endpoint().port();
    }

    /// Makes a namespace of one mebibyte, as an administrator would, and returns its UUID.
    String add() throws IOException {
        int nsid = admin.create(Site.MIB, BLOCK);
        admin.attach(nsid);
        return admin.describe(nsid).orElseThrow().id().toString();
    }

    /// How many namespaces there are, attached or not.
    int count() throws IOException {
        return admin.allocatedIds().size();
    }

    void write(String volumeId, String text) throws IOException {
        try (Namespace namespace = open(volumeId)) {
            namespace.blocking(Duration.ofMinutes(1)).write(0, Arrays.copyOf(text.getBytes(UTF_8), BLOCK));
        }
    }

    String read(String volumeId) throws IOException {
        try (Namespace namespace = open(volumeId)) {
            return new String(namespace.blocking(Duration.ofMinutes(1)).read(0, BLOCK), UTF_8).replace("\0", "");
        }
    }

    private Namespace open(String volumeId) throws IOException {
        return session.open(UUID.fromString(VolumeHandle.parse(volumeId).namespaceId()), false);
    }

    @Override
    public void close() {
        parts.close();
    }
}
