package io.weft.e2e.ceph;

import static io.weft.e2e.ceph.Hosts.ALPHA;
import static io.weft.e2e.ceph.Hosts.BETA;
import static io.weft.e2e.ceph.Hosts.MIB;
import static io.weft.e2e.ceph.Hosts.io;
import static io.weft.e2e.ceph.Hosts.random;
import static io.weft.nvme.wire.IdentifyNamespace.NO_ID;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.e2e.NumberingWriter;
import io.weft.e2e.Ports;
import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.internal.SnapshotGroup;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/// What hosts may rely on, whichever store a target has.
@ExtendWith(Ceph.PerClass.class)
class StoreContractIT {
    enum Store {
        FILES,
        CEPH
    }

    @TempDir
    Path folder;

    @AutoClose
    final Hosts hosts = new Hosts();

    private final Ceph ceph;
    private final Endpoint port = Endpoint.tcp("127.0.0.1", Ports.free());
    private CephOptions place;
    private TargetOptions options;
    private Target target;
    private NamespaceAdmin admin;

    StoreContractIT(Ceph ceph) {
        this.ceph = ceph;
    }

    private void start(Store store) throws IOException {
        place = store == Store.CEPH ? ceph.newPlace() : null;
        options = place == null
                ? new TargetOptions(Pair.NQN, folder, ControllerTls.DISABLED)
                : TargetOptions.inCeph(Pair.NQN, place, ControllerTls.DISABLED);
        options.listen(port).allowAnyHost().threads(1).capacity(1024 * MIB);
        restart();
    }

    private void restart() throws IOException {
        if (target != null) {
            target.close();
        }
        target = hosts.own(Target.start(options));
        admin = hosts.admin(port);
    }

    private Namespace open(ConnectOptions host, UUID id) {
        return hosts.open(List.of(port), host, id);
    }

    private List<?> stored() throws IOException {
        if (place != null) {
            return ceph.images(place);
        }
        try (var files = Files.list(folder.resolve("namespaces"))) {
            return files.toList();
        }
    }

    @ParameterizedTest
    @EnumSource
    void whatIsWrittenOrZeroedReadsBackToTheByteAfterARestart(Store store) throws IOException {
        start(store);
        long tail = 599L * MIB;
        UUID id = Hosts.create(admin, tail + MIB);
        BlockingIo io = io(open(ALPHA, id));
        byte[] expected = new byte[12 * MIB];
        int offset = 512;
        for (int length : new int[] {512, 8192, 16896, MIB, 3 * MIB + 512, 6 * MIB}) {
            byte[] data = random(length, length);
            io.write(offset, data);
            System.arraycopy(data, 0, expected, offset, length);
            offset += length + 512;
        }
        io.write(tail, random(MIB, 1));

        io.deallocate(2560, 1024);
        Arrays.fill(expected, 2560, 3584, (byte) 0);
        io.writeZeroes(4 * MIB - 512, 1024);
        Arrays.fill(expected, 4 * MIB - 512, 4 * MIB + 512, (byte) 0);
        io.deallocate(7 * MIB + 512, tail - 7 * MIB);
        Arrays.fill(expected, 7 * MIB + 512, expected.length, (byte) 0);
        byte[] expectedTail = random(MIB, 1);
        Arrays.fill(expectedTail, 0, 512, (byte) 0);
        io.flush();
        restart();

        assertThat(io.read(0, expected.length)).isEqualTo(expected);
        assertThat(io.read(tail, MIB)).isEqualTo(expectedTail);
    }

    @ParameterizedTest
    @EnumSource
    void namespacesAreMadeOnceGrowWithinTheCapacityAndNeverReuseAnNsid(Store store) throws IOException {
        start(store);
        var wanted = new WeftOptions(UUID.randomUUID(), NO_ID, false);
        int nsid = admin.create(MIB, 4096, wanted);
        assertThat(admin.create(MIB, 4096, wanted)).isEqualTo(nsid);
        admin.attach(nsid);
        io(open(ALPHA, wanted.uuid())).write(0, random(MIB, 1));

        admin.grow(admin.describe(nsid).orElseThrow(), 9 * MIB);
        assertThatThrownBy(() -> admin.grow(admin.describe(nsid).orElseThrow(), 1025 * MIB))
                .hasMessageContaining("Insufficient Capacity");
        restart();
        assertThat(admin.unallocatedBytes()).isEqualTo(1015 * MIB);
        assertThat(io(open(ALPHA, wanted.uuid())).read(0, 9 * MIB)).isEqualTo(Arrays.copyOf(random(MIB, 1), 9 * MIB));

        admin.delete(nsid);
        assertThat(stored()).isEmpty();
        restart();
        assertThat(admin.create(MIB, 4096, wanted)).isGreaterThan(nsid);
    }

    @ParameterizedTest
    @EnumSource
    void aCopyIsOfOneMomentAndOutlivesItsSource(Store store) throws IOException {
        start(store);
        byte[] first = random(6 * MIB, 1);
        UUID source = Hosts.create(admin, 6 * MIB);
        BlockingIo original = io(open(ALPHA, source));
        original.write(0, first);

        UUID snapshot = Hosts.copy(admin, 6 * MIB, source, true);
        original.write(0, random(6 * MIB, 2));
        Hosts.delete(admin, source);
        BlockingIo frozen = io(open(ALPHA, snapshot));
        assertThat(frozen.read(0, 6 * MIB)).isEqualTo(first);
        assertThatThrownBy(() -> frozen.write(0, new byte[512])).hasMessageContaining("Write Protected");

        UUID clone = Hosts.copy(admin, 10 * MIB, snapshot, false);
        BlockingIo restored = io(open(ALPHA, clone));
        restored.deallocate(0, 4 * MIB + 512);
        assertThat(frozen.read(0, 6 * MIB)).isEqualTo(first);
        Hosts.delete(admin, snapshot);
        restart();
        byte[] expected = Arrays.copyOf(first, 10 * MIB);
        Arrays.fill(expected, 0, 4 * MIB + 512, (byte) 0);
        assertThat(restored.read(0, 10 * MIB)).isEqualTo(expected);

        Hosts.delete(admin, clone);
        assertThat(stored()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void theSnapshotsOfAGroupAreOfOneMoment(Store store) throws IOException {
        start(store);
        List<UUID> sources = List.of(Hosts.create(admin, MIB), Hosts.create(admin, MIB));
        List<BlockingIo> volumes =
                sources.stream().map(id -> io(open(ALPHA, id))).toList();
        Controller manager = hosts.own(Controller.connect(port, Pair.NQN, Pair.ADMIN));

        try (var writer = new NumberingWriter(
                (volume, offset, block) -> volumes.get(volume).write(offset, block))) {
            for (int round = 0; round < (Boolean.getBoolean("weft.fullCounts") ? 100 : 2); round++) {
                long reached = writer.awaitProgress();
                var group = new SnapshotGroup(sources.stream()
                        .map(source -> new SnapshotGroup.Member(UUID.randomUUID(), source, MIB / 512, 512))
                        .toList());
                manager.send(group.command(), group.data());
                writer.assertNoGap(
                        group.members().parallelStream().map(this::restoredRing).toList(), reached);
            }
        }
    }

    private byte[] restoredRing(SnapshotGroup.Member snapshot) {
        try (var reader = new Hosts()) {
            UUID restored = Hosts.copy(reader.admin(port), MIB, snapshot.uuid(), false);
            return io(reader.open(List.of(port), BETA, restored)).read(0, NumberingWriter.RING_BYTES);
        } catch (Exception e) {
            throw new AssertionError(e);
        }
    }

    @ParameterizedTest
    @EnumSource
    void aDisplacedWriterStaysFencedThroughARestart(Store store) throws IOException {
        start(store);
        UUID id = Hosts.create(admin, MIB);
        Namespace old = open(ALPHA, id);
        Namespace heir = open(BETA, id);
        old.fence().seize();
        heir.fence().seize();

        restart();

        io(heir).write(0, random(4096, 1));
        assertThatThrownBy(() -> io(old).write(0, random(4096, 2))).hasMessageContaining("Reservation Conflict");
        assertThatThrownBy(() -> Hosts.delete(admin, id)).hasMessageContaining("Reservation Conflict");
        assertThat(io(heir).read(0, 4096)).isEqualTo(random(4096, 1));
    }
}
