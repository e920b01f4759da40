package io.weft.e2e.engine;

import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.state.Closer;
import io.weft.e2e.Guest;
import io.weft.e2e.linux.KernelHost;
import io.weft.e2e.linux.Nvmet;
import java.io.IOException;
import java.util.List;
import java.util.UUID;

/// nvmet with one namespace, on a disk whose power can be cut.
///
/// The disk is a file, and its volatile cache is the guest's page cache. A cut shuts the file's filesystem down without
/// writing anything, so all that no flush has covered is really gone.
final class MortalTarget implements AutoCloseable {
    private final Closer parts = new Closer();
    private final Guest guest = Guest.shared();
    private final String mountPoint = "/tmp/" + guest.uniqueName("disk");
    private final String image = mountPoint + ".img";
    private final Nvmet nvmet;
    private final Nvmet.Namespace namespace;
    private final Nvmet.Port port;
    private final Cable cable;

    MortalTarget() throws IOException {
        try {
            guest.run("truncate", "--size", 2 * Array.NAMESPACE_BYTES, image);
            parts.add(() -> guest.run("rm", "-rf", image, mountPoint));
            guest.run("mkfs.xfs", "-q", image);
            mount();
            parts.add(() -> guest.run("umount", mountPoint));
            String file = mountPoint + "/namespace";
            guest.run("truncate", "--size", Array.NAMESPACE_BYTES, file);
            guest.run("sync", "--file-system", file);
            nvmet = parts.add(new Nvmet(guest));
            namespace = nvmet.addCachedFile(file);
            port = nvmet.listen();
            cable = parts.add(new Cable(port.endpoint()));
        } catch (IOException | RuntimeException | AssertionError e) {
            close();
            throw e;
        }
    }

    UUID namespace() {
        return namespace.uuid();
    }

    Subsystem.Builder routeFrom(Node node) {
        return node.route(nvmet.nqn(), List.of(cable.endpoint()));
    }

    /// The target falls silent, and loses its cache, its controllers and its reservations.
    void cutPower() {
        cable.cut();
        guest.run("xfs_io", "-x", "-c", "shutdown", mountPoint);
        nvmet.takeDown(port);
        guest.write(namespace.config() + "/enable", "0");
        guest.run("umount", mountPoint);
        mount();
    }

    /// Only now do hosts hear that their connections are over.
    void restorePower() {
        guest.write(namespace.config() + "/enable", "1");
        nvmet.bringUp(port);
        cable.reset();
        cable.mend();
    }

    /// What the disk holds, whatever any host believes.
    byte[] stored(long block) {
        return guest.command("dd", "if=" + namespace.file(), "bs=" + Blocks.BYTES, "skip=" + block, "count=1")
                .run()
                .orFail()
                .bytes();
    }

    /// As Linux's own host is told.
    boolean isReserved() {
        try (var witness = new KernelHost(guest)) {
            var report = witness.connect(port.endpoint(), nvmet.nqn())
                    .query("resv-report", "--namespace-id=" + namespace.nsid(), "--eds");
            return report.required("rtype").asInt() != 0;
        }
    }

    private void mount() {
        guest.run("mount", "--mkdir", "-o", "loop", image, mountPoint);
    }

    @Override
    public void close() {
        parts.close();
    }
}
