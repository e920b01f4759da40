package io.weft.e2e.ceph;

import static io.weft.e2e.ceph.Hosts.ALPHA;
import static io.weft.e2e.ceph.Hosts.BETA;
import static io.weft.e2e.ceph.Hosts.MIB;
import static io.weft.e2e.ceph.Hosts.io;
import static io.weft.e2e.ceph.Hosts.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.e2e.Command;
import io.weft.e2e.Ports;
import io.weft.e2e.Result;
import io.weft.e2e.Weft;
import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.fabric.target.internal.CopyProgress;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.tls.ControllerTls;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CancellationException;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/// `weft copy-target`.
@ExtendWith(Ceph.PerClass.class)
class CopyTargetIT {
    private static final long FAR = 90L * MIB + 512;

    @TempDir
    Path folder;

    @AutoClose
    final Hosts hosts = new Hosts();

    private final Ceph ceph;
    private final CephOptions place;
    private final List<Endpoint> ports = List.of(Endpoint.tcp("127.0.0.1", Ports.free()));
    private UUID volume;
    private UUID snapshot;
    private Namespace namespace;

    CopyTargetIT(Ceph ceph) {
        this.ceph = ceph;
        place = ceph.newPlace();
    }

    @BeforeEach
    void fillAFileTarget() throws IOException {
        try (var _ = onFiles()) {
            NamespaceAdmin admin = hosts.admin(ports.getFirst());
            volume = Hosts.create(admin, 200 * MIB + 512);
            namespace = hosts.open(ports, ALPHA, volume);
            namespace.fence().seize();
            io(namespace).write(0, random(MIB, 1));
            snapshot = Hosts.copy(admin, 200 * MIB + 512, volume, true);
            io(namespace).write(FAR, random(5 * MIB, 2));
            io(namespace).write(200 * MIB, random(512, 3));
            Hosts.delete(admin, Hosts.create(admin, MIB));
        }
    }

    private Target onFiles() throws IOException {
        return start(new TargetOptions(Pair.NQN, folder, ControllerTls.DISABLED));
    }

    private Target onCeph() throws IOException {
        return start(TargetOptions.inCeph(Pair.NQN, place, ControllerTls.DISABLED));
    }

    private Target start(TargetOptions options) throws IOException {
        return hosts.own(
                Target.start(options.listen(ports.getFirst()).allowAnyHost().threads(1)));
    }

    private Result copy() {
        return Weft.command("copy-target", "--state-dir", folder, Ceph.flags(place))
                .run();
    }

    private String contents() {
        return Command.of("find", folder, "-type", "f", "-printf", "%p %T@ ", "-exec", "cksum", "{}", ";")
                .output();
    }

    private void breakOffAfter(long bytes) {
        assertThatThrownBy(() -> Target.copyToCeph(folder, place, progress -> {
                    if (progress.verifiedBytes() > bytes) {
                        throw new CancellationException();
                    }
                }))
                .isInstanceOf(CancellationException.class);
    }

    @Test
    void aHostGoesOnWithItsVolumeAndTheSourceIsAsItWas() throws IOException {
        String before = contents();

        Result result = copy().orFail();

        assertThat(result.out()).contains("copied and verified " + Pair.NQN);
        assertThat(result.err()).contains(" of 400 MiB");
        assertThat(contents()).isEqualTo(before);
        assertThat(onCeph().namespaces()).containsExactly(volume, snapshot);
        assertThat(io(namespace).read(0, MIB)).isEqualTo(random(MIB, 1));
        assertThat(io(namespace).read(FAR, 5 * MIB)).isEqualTo(random(5 * MIB, 2));
        assertThat(io(namespace).read(200 * MIB, 512)).isEqualTo(random(512, 3));
        assertThat(io(hosts.open(ports, ALPHA, snapshot)).read(FAR, 512)).containsOnly(0);
        assertThatThrownBy(() -> io(hosts.open(ports, BETA, volume)).write(0, new byte[512]))
                .hasMessageContaining("Reservation Conflict");
        assertThat(hosts.admin(ports.getFirst()).create(MIB, 512)).isEqualTo(4);
        assertThat(ceph.run("rados", "-p", "weft", "-N", place.namespace(), "ls")
                        .lines())
                .as("holes stay holes")
                .filteredOn(object -> object.startsWith("rbd_data"))
                .hasSize(5);

        io(namespace).write(0, random(MIB, 4));
        assertThat(copy().err()).hasLineCount(1).contains("already");
        assertThat(io(namespace).read(0, MIB)).isEqualTo(random(MIB, 4));
    }

    @Test
    void aBrokenCopyIsNotServedAndGoesOnWhereItWas() throws IOException {
        breakOffAfter(FAR);
        assertThatThrownBy(this::onCeph).hasMessageContaining("unfinished");

        var reports = new ArrayList<CopyProgress>();
        Target.copyToCeph(folder, place, reports::add);

        assertThat(reports.getFirst().verifiedBytes()).isGreaterThan(200 * MIB);
        onCeph();
        assertThat(io(namespace).read(FAR, 5 * MIB)).isEqualTo(random(5 * MIB, 2));
        assertThat(io(namespace).read(200 * MIB, 512)).isEqualTo(random(512, 3));
    }

    @Test
    void aSourceThatHasChangedSinceIsCopiedAnew() throws IOException {
        breakOffAfter(210 * MIB);
        try (var _ = onFiles()) {
            assertThatThrownBy(() -> Target.copyToCeph(folder, place, _ -> {})).hasMessageContaining("in use");
            io(namespace).deallocate(0, MIB);
            Hosts.delete(hosts.admin(ports.getFirst()), snapshot);
        }

        Target.copyToCeph(folder, place, _ -> {});

        assertThat(onCeph().namespaces()).containsExactly(volume);
        assertThat(ceph.images(place)).hasSize(1);
        assertThat(io(namespace).read(0, MIB)).containsOnly(0);
    }

    @Test
    void whatIsNoTargetThatStoppedInOrderIsRefused() {
        Weft.serve("target", "--listen=127.0.0.1:0", "--tls=disabled", "--nqn", Pair.NQN, "--state-dir", folder)
                .kill();

        assertThatThrownBy(() -> Target.copyToCeph(folder, place, _ -> {})).hasMessageContaining("not stop in order");
        assertThatThrownBy(() -> Target.copyToCeph(folder.resolve("typo"), place, _ -> {}))
                .hasMessageContaining("has no target.db");
        assertThat(folder.resolve("typo")).doesNotExist();
    }
}
