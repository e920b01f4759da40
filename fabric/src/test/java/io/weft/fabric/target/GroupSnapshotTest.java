package io.weft.fabric.target;

import static io.weft.fabric.target.BareHost.BLOCK;
import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.BETA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.options;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.internal.WriteLog;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.internal.SnapshotGroup;
import io.weft.nvme.wire.internal.SnapshotGroup.Member;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.DriverManager;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class GroupSnapshotTest {
    private static final int SOURCES = 4;

    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    private Path state;
    private Target target;
    private Controller manager;
    private List<UUID> sources;

    private void start(Path folder) throws IOException {
        state = folder;
        int port = target == null ? 0 : manager.endpoint().port();
        TargetOptions options =
                options(state, ControllerTls.DISABLED, port).allowAnyHost().capacity(1L << 30);
        for (int i = 0; i < SOURCES; i++) {
            options.namespace(MIB);
        }
        target = bench.target(options.manager(Manager.HOST.host().nqn()));
        manager = bench.controller(target, Manager.HOST);
        sources = target.namespaces();
    }

    private static SnapshotGroup groupOf(List<UUID> sources) {
        return new SnapshotGroup(sources.stream()
                .map(source -> new Member(UUID.randomUUID(), source, MIB / BLOCK, BLOCK))
                .toList());
    }

    private SnapshotGroup take(SnapshotGroup group) throws IOException {
        manager.send(group.command(), group.data());
        return group;
    }

    private long numberIn(Member snapshot) throws IOException {
        return ByteBuffer.wrap(Files.readAllBytes(state.resolve("namespaces/" + snapshot.uuid() + ".img")))
                .getLong();
    }

    private int count() throws IOException {
        return new NamespaceAdmin(manager).allocatedIds().size();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void numbersThatAreWrittenToOneSourceAfterAnotherShowNoGap(boolean reflinks) throws Exception {
        start(reflinks ? bench.own(Disk.xfs(directory)).root.resolve("state") : directory);
        Session session = bench.session(target, ALPHA);
        var volumes = new ArrayList<BlockingIo>();
        for (UUID source : sources) {
            volumes.add(session.open(source, false).blocking(PATIENCE));
        }
        var written = new AtomicLong();
        var done = new AtomicBoolean();
        var writer = new FutureTask<>(() -> {
            for (long number = 1; !done.get(); written.set(number++)) {
                volumes.get((int) (number % SOURCES))
                        .write(0, ByteBuffer.allocate(BLOCK).putLong(number).array());
            }
            return written.get();
        });
        Thread.ofPlatform().start(writer);

        try {
            for (int round = 0; round < 20; round++) {
                long last = written.get();
                long before = await().atMost(PATIENCE)
                        .pollInSameThread()
                        .pollDelay(Duration.ZERO)
                        .until(written::get, now -> now > last + SOURCES);
                var numbers = new ArrayList<Long>();
                for (Member snapshot : take(groupOf(sources)).members()) {
                    numbers.add(numberIn(snapshot));
                }

                numbers.sort(null);
                assertThat(numbers.getLast() - numbers.getFirst())
                        .as("%s", numbers)
                        .isEqualTo(SOURCES - 1);
                assertThat(numbers.getLast()).isGreaterThanOrEqualTo(before);
            }
        } finally {
            done.set(true);
            writer.get();
        }
    }

    @Test
    void aRepeatChangesNothingAndWhatIsLeftOfAGroupIsNeverCompleted() throws IOException {
        start(directory);
        SnapshotGroup group = take(groupOf(sources));

        take(group);
        assertThat(count()).isEqualTo(2 * SOURCES);

        new NamespaceAdmin(manager).delete(SOURCES + 1);
        assertThatThrownBy(() -> take(group)).hasMessageContaining("Invalid Field");
        assertThat(count()).isEqualTo(2 * SOURCES - 1);
    }

    @Test
    void aMemberThatCannotBeMadeLeavesNoneAndNoPause() throws IOException {
        start(directory);
        Member fine = groupOf(sources).members().getFirst();
        long free = new NamespaceAdmin(manager).unallocatedBytes();

        for (Member bad : List.of(
                new Member(UUID.randomUUID(), UUID.randomUUID(), 256, BLOCK),
                new Member(UUID.randomUUID(), sources.getLast(), 1, BLOCK),
                new Member(UUID.randomUUID(), sources.getLast(), 256, 0),
                new Member(UUID.randomUUID(), sources.getLast(), 1L << 30, BLOCK))) {
            assertThatThrownBy(() -> take(new SnapshotGroup(List.of(fine, bad))))
                    .hasMessageMatching(".*(Invalid|Insufficient).*");
        }
        assertThatThrownBy(() -> manager.send(Command.of(SnapshotGroup.OPCODE), new byte[52]))
                .hasMessageContaining("Invalid Field");
        SnapshotGroup group = groupOf(sources);
        assertThatThrownBy(() -> bench.controller(target, BETA).send(group.command(), group.data()))
                .hasMessageContaining("Denied");

        assertThat(count()).isEqualTo(SOURCES);
        assertThat(new NamespaceAdmin(manager).unallocatedBytes()).isEqualTo(free);
        bench.own(new BareHost(target.endpoint(), ALPHA)).write(1, 0, 'a').succeeds();
    }

    @Test
    void afterALossOfTheCacheAReservedSourceWaitsForItsWriterEvenThroughARestart() throws Exception {
        start(directory);
        try (Session gone = bench.session(target, BETA)) {
            gone.open(sources.getLast(), false).fence().seize();
        }
        losePower();
        target.close();
        start(directory);

        assertThatThrownBy(() -> take(groupOf(sources))).hasMessageContaining("Not Ready");
        take(groupOf(sources.subList(0, 2)));

        new Manager(manager).restrict(true);
        take(groupOf(sources));
        new Manager(manager).setHosts(SOURCES, BETA);
        assertThatThrownBy(() -> take(groupOf(sources))).hasMessageContaining("Not Ready");

        bench.own(new BareHost(target.endpoint(), BETA)).flush(SOURCES).succeeds();
        take(groupOf(sources));
    }

    @Test
    void weftsHostEndsThatWaitByItselfEvenIfItWritesNothing() throws Exception {
        start(directory);
        Namespace idle = bench.session(target, ALPHA).open(sources.getFirst(), false, WriteLog::counting);
        idle.fence().seize();
        idle.confirmTenure();

        losePower();

        await().atMost(PATIENCE).ignoreExceptions().untilAsserted(() -> take(groupOf(sources)));
    }

    /// As far as the target's records go.
    private void losePower() throws Exception {
        target.close();
        try (var database = DriverManager.getConnection("jdbc:sqlite:" + state.resolve("target.db"));
                var statement = database.createStatement()) {
            statement.executeUpdate("UPDATE subsystem SET running_since_boot = 'an earlier boot'");
        }
        start(state);
    }
}
