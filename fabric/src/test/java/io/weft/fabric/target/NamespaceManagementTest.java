package io.weft.fabric.target;

import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.BETA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.options;
import static io.weft.fabric.target.Bench.random;
import static io.weft.nvme.wire.IdentifyNamespace.NO_ID;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.host.NoSuchNamespaceException;
import io.weft.nvme.host.Session;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.DriverManager;
import java.util.Arrays;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NamespaceManagementTest {
    private static final UUID ID = UUID.randomUUID();

    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    @Test
    void aNamespaceIsSeenOnlyWhileAttachedAndHostsAreToldOfIt() throws Exception {
        Target target = bench.target(options(directory));
        Session session = bench.session(target, BETA);
        NamespaceAdmin admin = admin(target);

        int nsid = admin.create(MIB + 1, 512);
        assertThat(admin.list()).isEmpty();
        assertThat(admin.allocatedIds()).containsExactly(nsid);

        admin.attach(nsid);
        await().atMost(PATIENCE).until(() -> session.list().size() == 1);
        NamespaceInfo seen = session.list().getFirst();
        assertThat(seen.sizeBytes()).isEqualTo(MIB + 512);

        admin.detach(nsid);
        await().atMost(PATIENCE).until(() -> session.list().isEmpty());
        assertThatThrownBy(() -> session.open(seen.id(), false)).isInstanceOf(NoSuchNamespaceException.class);
    }

    @Test
    void aNewNamespaceShowsNoOldDataAndHasANewNsidEvenUnderAnOldUuid() throws Exception {
        Target target = bench.target(options(directory).capacity(MIB));
        NamespaceAdmin admin = admin(target);
        int first = create(admin, ID, MIB);
        Session session = bench.session(target, ALPHA);
        session.open(ID, false).blocking(PATIENCE).write(0, random(MIB, 1));

        admin.delete(first);
        assertThat(directory.resolve("namespaces")).isEmptyDirectory();

        assertThat(create(admin, ID, MIB)).isGreaterThan(first);
        assertThat(session.open(ID, false).blocking(PATIENCE).read(0, MIB)).containsOnly(0);
    }

    @Test
    void fiftyConcurrentCreatesGiveFiftyNamespacesAndARetryGivesTheSameOne() throws Exception {
        NamespaceAdmin admin = admin(bench.target(options(directory)));
        try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
            Callable<Integer> create = () -> create(admin, UUID.randomUUID(), MIB);
            var nsids =
                    threads.invokeAll(Stream.generate(() -> create).limit(50).toList());
            assertThat(nsids).map(Future::resultNow).doesNotHaveDuplicates();
        }

        assertThat(create(admin, ID, MIB)).isEqualTo(create(admin, ID, MIB));
        assertThat(admin.list()).hasSize(51);
        assertThatThrownBy(() -> create(admin, ID, 2 * MIB)).hasMessageContaining("Invalid Field");
    }

    @Test
    void capacityLimitsCreatingAndGrowingAndARefusalLeavesNothing() throws Exception {
        NamespaceAdmin admin = admin(bench.target(options(directory).capacity(3 * MIB)));
        create(admin, ID, 2 * MIB);

        assertThatThrownBy(() -> admin.create(2 * MIB, 512)).hasMessageContaining("Insufficient Capacity");
        assertThatThrownBy(() -> admin.create(Long.MAX_VALUE, 512)).hasMessageContaining("Insufficient Capacity");
        assertThatThrownBy(() -> admin.grow(admin.find(ID).orElseThrow(), 4 * MIB))
                .hasMessageContaining("Insufficient Capacity");

        assertThat(admin.unallocatedBytes()).isEqualTo(MIB);
        assertThat(admin.allocatedIds()).hasSize(1);
    }

    @Test
    void aGrownNamespaceKeepsItsDataAndItsHostsSeeTheNewSize() throws Exception {
        Target target = bench.target(options(directory));
        NamespaceAdmin admin = admin(target);
        create(admin, ID, MIB);
        Namespace namespace = bench.session(target, BETA).open(ID, false);
        namespace.blocking(PATIENCE).write(0, random(MIB, 1));

        admin.grow(namespace.info(), 2 * MIB);
        admin.grow(namespace.info(), 4096);

        await().atMost(PATIENCE).until(() -> namespace.sizeBytes() == 2 * MIB);
        assertThat(namespace.blocking(PATIENCE).read(0, MIB)).isEqualTo(random(MIB, 1));
        assertThat(namespace.blocking(PATIENCE).read(MIB, MIB)).containsOnly(0);
    }

    /// The writer numbers its writes and sweeps the chunks downwards, against the direction of the copy. At any
    /// one moment the numbers present are therefore consecutive.
    @Test
    void aSnapshotUnderWritesShowsOneMoment() throws Exception {
        int chunks = 48;
        Target target = bench.target(options(directory));
        NamespaceAdmin admin = admin(target);
        create(admin, ID, (long) chunks * MIB);
        Session session = bench.session(target, ALPHA);
        BlockingIo source = session.open(ID, false).blocking(PATIENCE);
        source.write(0, random(chunks * MIB, 1));
        var written = new AtomicInteger();
        var writing = new AtomicBoolean(true);
        var snapshot = UUID.randomUUID();
        try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
            Future<?> writer = threads.submit(() -> {
                for (int n = 0; writing.get(); written.set(n++)) {
                    source.write(
                            (long) (chunks - 1 - n % chunks) * MIB,
                            ByteBuffer.allocate(4096).putInt(n).array());
                }
                return null;
            });
            await().atMost(PATIENCE).until(() -> written.get() > chunks);
            admin.attach(admin.create((long) chunks * MIB, 4096, new WeftOptions(snapshot, ID, true)));
            writing.set(false);
            writer.get();
        }

        BlockingIo copy = session.open(snapshot, false).blocking(PATIENCE);
        int[] numbers = new int[chunks];
        for (int chunk = 0; chunk < chunks; chunk++) {
            numbers[chunk] =
                    ByteBuffer.wrap(copy.read((long) chunk * MIB, 4096)).getInt();
        }
        var range = Arrays.stream(numbers).summaryStatistics();
        assertThat(range.getMax() - range.getMin()).isEqualTo(chunks - 1);
        assertThat(copy.read(MIB + 4096, MIB - 4096)).isEqualTo(source.read(MIB + 4096, MIB - 4096));
        assertThatThrownBy(() -> copy.write(0, new byte[4096])).hasMessageContaining("Write Protected");
    }

    @Test
    void aLargerCloneHasItsSourcesDataThenZerosAndOutlivesIt() throws Exception {
        Target target = bench.target(options(directory));
        NamespaceAdmin admin = admin(target);
        int source = create(admin, ID, 4 * MIB);
        Session session = bench.session(target, ALPHA);
        session.open(ID, false).blocking(PATIENCE).write(3 * MIB - 4096, random(8192, 1));
        var clone = UUID.randomUUID();

        admin.attach(admin.create(5 * MIB, 4096, new WeftOptions(clone, ID, false)));
        admin.delete(source);

        byte[] expected = new byte[5 * MIB];
        System.arraycopy(random(8192, 1), 0, expected, 3 * MIB - 4096, 8192);
        assertThat(session.open(clone, false).blocking(PATIENCE).read(0, 5 * MIB))
                .isEqualTo(expected);
    }

    @Test
    void onceThereIsAManagerOtherHostsCannotManage() throws Exception {
        Target target =
                bench.target(options(directory).manager(BETA.host().nqn()).namespace(MIB));
        NamespaceAdmin stranger = admin(target);

        assertThat(stranger.canManage()).isFalse();
        assertThatThrownBy(() -> stranger.delete(1)).hasMessageContaining("Operation Denied");
        new NamespaceAdmin(bench.controller(target, BETA)).delete(1);
        assertThat(target.namespaces()).isEmpty();
    }

    @Test
    void namespacesNamedAtStartAreMadeOnceEvenIfDeletedSince() throws Exception {
        Target first = bench.target(options(directory).namespace(MIB).namespace(MIB));
        UUID kept = first.namespaces().getLast();
        admin(first).delete(1);
        first.close();

        Target second =
                bench.target(options(directory).namespace(MIB).namespace(MIB).namespace(2 * MIB));

        assertThat(second.namespaces()).hasSize(2).startsWith(kept);
    }

    @Test
    void aStartRemovesWhatACrashLeftHalfMadeButNoFileThatItDoesNotKnow() throws Exception {
        Target first = bench.target(options(directory).namespace(MIB).namespace(MIB));
        UUID whole = first.namespaces().getFirst();
        first.close();
        sql("UPDATE namespace SET complete = 0 WHERE nsid = 2");
        Path unknown = Files.writeString(fileOf(ID), "someone's data");

        Target second = bench.target(options(directory));

        assertThat(second.namespaces()).containsExactly(whole);
        assertThatThrownBy(() -> create(admin(second), ID, MIB)).hasMessageContaining("Internal Error");
        try (var files = Files.list(directory.resolve("namespaces"))) {
            assertThat(files).containsExactlyInAnyOrder(fileOf(whole), unknown);
        }
        assertThat(unknown).hasContent("someone's data");
    }

    @Test
    void aStateDirectoryThatIsInUseOrAnothersOrDamagedOrNewerIsRefused() throws Exception {
        Target first = bench.target(options(directory).namespace(MIB));
        Path file = fileOf(first.namespaces().getFirst());
        assertThatThrownBy(() -> Target.start(options(directory))).hasMessageContaining("in use by another process");
        first.close();

        var other = new TargetOptions(new Nqn("nqn.2026-01.com.example:other"), directory, ControllerTls.DISABLED);
        assertThatThrownBy(() -> Target.start(other.listen(Endpoint.tcp("127.0.0.1", 0))))
                .hasMessageContaining("holds the subsystem " + Bench.SUBSYSTEM);

        Files.delete(file);
        assertThatThrownBy(() -> Target.start(options(directory))).hasMessageContaining(file + " is missing");

        sql("PRAGMA user_version = 99");
        assertThatThrownBy(() -> Target.start(options(directory))).hasMessageContaining("format 99");
    }

    /// The fixture is what the first release stored. It never changes.
    @Test
    void stateOfFormatOneOpensWhole() throws Exception {
        var id = UUID.fromString("6f1c2a9e-3b5d-4c7f-8a10-92d4e6b8c0f1");
        try (var fixture = getClass().getResourceAsStream("format-1.sql")) {
            sql(new String(fixture.readAllBytes(), UTF_8));
        }
        Files.createDirectory(directory.resolve("namespaces"));
        Files.write(fileOf(id), random(MIB, 1));

        Target target = bench.target(options(directory).namespace(MIB));

        assertThat(target.namespaces()).containsExactly(id);
        Namespace namespace = bench.session(target, ALPHA).open(id, false);
        assertThat(namespace.blocking(PATIENCE).read(0, MIB)).isEqualTo(random(MIB, 1));
        assertThatThrownBy(namespace.blocking(PATIENCE)::flush).hasMessageContaining("Reservation Conflict");
        assertThat(create(admin(target), ID, MIB)).isEqualTo(6);
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void stateOfEitherFormatKeepsItsListsOfHosts(int format) throws Exception {
        var id = UUID.fromString("6f1c2a9e-3b5d-4c7f-8a10-92d4e6b8c0f1");
        try (var fixture = getClass().getResourceAsStream("format-" + format + ".sql")) {
            sql(new String(fixture.readAllBytes(), UTF_8));
        }
        Files.createDirectory(directory.resolve("namespaces"));
        Files.write(fileOf(id), random(MIB, 1));
        TargetOptions options = options(directory).manager(Manager.HOST.host().nqn());
        if (format == 1) {
            try (Target migrated = Target.start(options)) {
                new Manager(bench.controller(migrated, Manager.HOST))
                        .setHosts(5, ALPHA)
                        .restrict(true);
            }
        }

        Target target = bench.target(options);

        assertThat(bench.session(target, Bench.BETA).list()).isEmpty();
        Namespace namespace = bench.session(target, ALPHA).open(id, false);
        assertThat(namespace.blocking(PATIENCE).read(0, MIB)).isEqualTo(random(MIB, 1));
        assertThat(namespace.fence().report().registrants()).hasSize(1);
    }

    private NamespaceAdmin admin(Target target) throws IOException {
        return new NamespaceAdmin(bench.controller(target, ALPHA));
    }

    private static int create(NamespaceAdmin admin, UUID id, long bytes) throws IOException {
        int nsid = admin.create(bytes, 4096, new WeftOptions(id, NO_ID, false));
        admin.attach(nsid);
        return nsid;
    }

    private Path fileOf(UUID id) {
        return directory.resolve("namespaces").resolve(id + ".img");
    }

    private void sql(String statements) throws Exception {
        try (var database = DriverManager.getConnection("jdbc:sqlite:" + directory.resolve("target.db"));
                var statement = database.createStatement()) {
            statement.executeUpdate(statements);
        }
    }
}
