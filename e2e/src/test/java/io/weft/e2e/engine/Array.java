package io.weft.e2e.engine;

import io.weft.e2e.Ports;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;

/// Our target in this JVM, with two ports that stay the same when it restarts.
final class Array implements AutoCloseable {
    static final Nqn NQN = new Nqn("nqn.2026-01.com.example:array");
    static final long NAMESPACE_BYTES = 512 << 20;

    final List<Endpoint> ports = Stream.generate(() -> Endpoint.tcp("127.0.0.1", Ports.free()))
            .limit(2)
            .toList();

    private final Path folder;
    private final TargetOptions options;
    private Target target;

    Array(Path folder, int namespaces) throws IOException {
        this(folder, namespaces, ControllerTls.DISABLED);
    }

    Array(Path folder, int namespaces, ControllerTls tls) throws IOException {
        this.folder = folder;
        options = new TargetOptions(NQN, folder, tls).threads(1).allowAnyHost().capacity(1L << 40);
        ports.forEach(options::listen);
        for (int i = 0; i < namespaces; i++) {
            options.namespace(NAMESPACE_BYTES);
        }
        target = Target.start(options);
    }

    Target target() {
        return target;
    }

    Endpoint port() {
        return ports.getFirst();
    }

    UUID namespace(int index) {
        return target.namespaces().get(index);
    }

    /// What the namespace's file holds, whatever any host believes.
    byte[] stored(UUID namespace, long offset, int length) throws IOException {
        try (var file = new RandomAccessFile(
                folder.resolve("namespaces/" + namespace + ".img").toFile(), "r")) {
            byte[] bytes = new byte[length];
            file.seek(offset);
            file.readFully(bytes);
            return bytes;
        }
    }

    void grow(UUID namespace, long sizeBytes) throws IOException {
        var host = HostIdentity.of(new Nqn("nqn.2026-01.com.example:manager"));
        try (var controller = Controller.connect(port(), NQN, ConnectOptions.of(host, HostTls.DISABLED))) {
            var admin = new NamespaceAdmin(controller);
            admin.grow(admin.find(namespace).orElseThrow(), sizeBytes);
        }
    }

    /// Starts again after [#close].
    void start() throws IOException {
        target = Target.start(options);
    }

    @Override
    public void close() throws IOException {
        target.close();
    }
}
