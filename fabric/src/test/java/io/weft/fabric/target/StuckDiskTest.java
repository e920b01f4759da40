package io.weft.fabric.target;

import static io.weft.fabric.target.BareHost.BLOCK;
import static io.weft.fabric.target.BareHost.block;
import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.BETA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.options;
import static io.weft.nvme.wire.ReservationType.WRITE_EXCLUSIVE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.NamespaceManagement;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Property;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/// A target with one event loop, whose first namespace is healthy and whose others are on a frozen filesystem.
class StuckDiskTest {
    private static final int HEALTHY = 1;
    private static final int STUCK = 2;
    private static final int CARRIERS = Runtime.getRuntime().availableProcessors();

    @TempDir
    Path directory;

    private final Bench bench = new Bench();
    private Disk disk;
    private Target target;

    private void start(int stuckNamespaces) throws Exception {
        disk = bench.own(Disk.ext4(directory));
        Path state = directory.resolve("state");
        TargetOptions options = options(state)
                .manager(Manager.HOST.host().nqn())
                .manager(ALPHA.host().nqn())
                .manager(BETA.host().nqn());
        for (int i = 0; i <= stuckNamespaces; i++) {
            options.namespace(MIB);
        }
        List<UUID> ids;
        try (Target first = Target.start(options)) {
            ids = first.namespaces();
        }
        for (UUID id : ids.subList(1, ids.size())) {
            disk.adopt(state.resolve("namespaces/" + id + ".img"));
        }
        target = bench.target(options);
        disk.freeze();
    }

    @AfterEach
    void stop() throws Exception {
        try (bench) {
            if (disk != null) {
                disk.thaw();
            }
        }
    }

    @Test
    void writesThatWaitHoldUpNoOtherNamespaceOrAdminCommandOrCachedRead() throws Exception {
        start(1);
        BareHost alpha = host(ALPHA);
        alpha.read(STUCK, 200).succeeds();
        for (int block = 0; block < 100; block++) {
            alpha.write(STUCK, block, 'a');
        }
        awaitSleepers(1);

        alpha.admin.send(Command.of(Opcode.Admin.KEEP_ALIVE)).succeeds();
        alpha.read(STUCK, 200).succeeds();
        assertHealthyNamespaceWorks(alpha);

        disk.thaw();
        for (int block = 0; block < 100; block++) {
            alpha.io.succeeds();
        }
        assertThat(alpha.read(STUCK, 99).succeeds()).isEqualTo(block('a'));
    }

    @Test
    void managementThatWaitsHoldsUpNoOtherManagementAndNoCarrier() throws Exception {
        start(CARRIERS + 2);
        BareHost writer = host(ALPHA);
        int last = STUCK + CARRIERS + 1;
        stickWrite(writer, last);
        host(ALPHA).reserve(last, register(1));
        host(ALPHA).admin.send(NamespaceManagement.delete(last));
        for (int nsid = STUCK; nsid < last; nsid++) {
            host(ALPHA).admin.send(NamespaceManagement.resize(nsid, 1000));
        }
        awaitSleepers(CARRIERS + 2);

        BareHost beta = host(BETA);
        assertHealthyNamespaceWorks(beta);
        var admin = new NamespaceAdmin(bench.controller(target, BETA));
        admin.delete(admin.create(MIB, BLOCK));
        beta.admin
                .send(Property.CONFIGURATION.set(Property.ENABLE | Property.SHUT_DOWN))
                .succeeds();
    }

    @Test
    void aResetDropsTheWritesThatWaitBehindAnotherHostsAndIsConfirmedMeanwhile() throws Exception {
        start(1);
        BareHost beta = host(BETA);
        stickWrite(beta, STUCK);
        BareHost lost = host(ALPHA);
        lost.write(STUCK, 1, 'x');
        lost.assertAllWaiting();

        BareHost successor = host(ALPHA);
        successor.admin.send(lost.instance.reset()).succeeds();

        disk.thaw();
        successor.write(STUCK, 2, 'n').succeeds();
        assertThat(successor.read(STUCK, 1).succeeds()).containsOnly(0);
    }

    @Test
    void theEndOfTheIoQueuesAloneDropsTheirWrites() throws Exception {
        start(1);
        BareHost beta = host(BETA);
        stickWrite(beta, STUCK);
        BareHost alpha = host(ALPHA);
        alpha.write(STUCK, 1, 'x');
        alpha.assertAllWaiting();

        alpha.admin.send(Property.CONFIGURATION.set(0)).succeeds();
        alpha.io.awaitClose();

        disk.thaw();
        beta.io.succeeds();
        beta.write(STUCK, 2, 'n').succeeds();
        assertThat(beta.read(STUCK, 1).succeeds()).containsOnly(0);
    }

    @Test
    void aResetDropsReservationAndAdminCommandsThatWaitForTheirTurn() throws Exception {
        start(1);
        BareHost beta = host(BETA);
        beta.admin.send(NamespaceManagement.resize(STUCK, 1000));
        awaitSleepers(1);
        BareHost lost = host(ALPHA);
        lost.reserve(STUCK, register(1));
        lost.assertAllWaiting();
        lost.admin.send(NamespaceManagement.delete(STUCK));
        lost.identity();

        host(ALPHA).admin.send(lost.instance.reset()).succeeds();

        disk.thaw();
        beta.admin.succeeds();
        beta.reserve(STUCK, register(2)).succeeds();
        int length = ReservationReport.lengthFor(4);
        byte[] report = beta.io
                .ask(ReservationReport.command(length).namespaceId(STUCK), length)
                .succeeds();
        assertThat(ReservationReport.countIn(report)).isOne();
    }

    @Test
    void aWriteThatIsInTheKernelHoldsBackItsResetAndAllThatCouldOvertakeIt() throws Exception {
        start(1);
        BareHost lost = host(ALPHA);
        lost.read(STUCK, 0).succeeds();
        stickWrite(lost, STUCK);
        BareHost successor = host(ALPHA);

        successor.admin.send(lost.instance.reset());
        lost.io.awaitClose();
        successor.read(STUCK, 0);
        successor.write(STUCK, 0, 'n');
        successor.assertAllWaiting();
        assertThat(successor.admin.send(Command.of(0xfc)).status()).isEqualTo(Status.INVALID_OPCODE);

        disk.thaw();
        successor.admin.succeeds();
        assertThat(successor.io.succeeds()).isEqualTo(block('s'));
        successor.io.succeeds();
        assertThat(successor.read(STUCK, 0).succeeds()).isEqualTo(block('n'));
    }

    @Test
    void aReservationRefusesTheWritesThatHadNotStarted() throws Exception {
        start(1);
        BareHost beta = host(BETA);
        beta.reserve(STUCK, register(2)).succeeds();
        BareHost alpha = host(ALPHA);
        stickWrite(alpha, STUCK);
        alpha.write(STUCK, 1, 'x');
        alpha.assertAllWaiting();

        beta.reserve(STUCK, ReservationCommand.of(Action.ACQUIRE, 2, 0).withType(WRITE_EXCLUSIVE));
        BareHost witness = host(ALPHA);
        await().atMost(PATIENCE).until(() -> witness.flush(STUCK).status().is(Status.RESERVATION_CONFLICT));
        beta.assertAllWaiting();

        disk.thaw();
        beta.io.succeeds();
        List<Status> outcomes = List.of(alpha.io.status(), alpha.io.status());
        assertThat(outcomes).containsExactlyInAnyOrder(Status.SUCCESS, Status.RESERVATION_CONFLICT);
        assertThat(beta.read(STUCK, 0).succeeds()).isEqualTo(block('s'));
        assertThat(beta.read(STUCK, 1).succeeds()).containsOnly(0);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aHostIsShutOutOnlyOnceItsWriteHasEndedAndThoseBehindItNeverLand(boolean byItsList) throws Exception {
        start(1);
        ConnectOptions node = Bench.host("node");
        var manager = new Manager(bench.controller(target, Manager.HOST));
        if (byItsList) {
            manager.setHosts(STUCK, node).restrict(true);
        }
        ThrowingCallable shutOut = byItsList ? () -> manager.setHosts(STUCK) : () -> manager.restrict(true);
        BareHost writer = host(node);
        writer.write(STUCK, 0, 's');
        awaitSleepers(1);
        writer.write(STUCK, 1, 'x');
        writer.assertAllWaiting();

        assertThatThrownBy(shutOut).hasMessageContaining("Interrupted");
        manager.setHosts(HEALTHY, node);
        assertThatThrownBy(shutOut).as("when it is repeated").hasMessageContaining("Interrupted");

        disk.thaw();
        assertThat(List.of(writer.io.status(), writer.io.status()))
                .containsExactly(Status.SUCCESS, Status.INVALID_NAMESPACE);
        assertThatCode(shutOut).doesNotThrowAnyException();
        assertThat(host(Manager.HOST).read(STUCK, 1).succeeds()).containsOnly(0);
    }

    private BareHost host(ConnectOptions options) throws IOException {
        return bench.own(new BareHost(target.endpoint(), options));
    }

    /// Leaves a write of block 0 asleep in the kernel.
    private static void stickWrite(BareHost host, int nsid) throws IOException {
        Command write = Command.of(Opcode.Io.WRITE).namespaceId(nsid);
        host.io.send(BlockCommand.setBlocks(write, 0, 1, BlockCommand.FORCE_UNIT_ACCESS), block('s'));
        awaitSleepers(1);
    }

    private static ReservationCommand register(long key) {
        return ReservationCommand.of(Action.REGISTER, 0, key).persisting();
    }

    private static void assertHealthyNamespaceWorks(BareHost host) throws IOException {
        host.identity();
        host.reserve(HEALTHY, register(7)).succeeds();
        host.write(HEALTHY, 0, 'h').succeeds();
        host.flush(HEALTHY).succeeds();
        assertThat(host.read(HEALTHY, 0).succeeds()).isEqualTo(block('h'));
    }

    /// Waits until this many of the process's threads wait for a thaw.
    private static void awaitSleepers(int count) {
        await().atMost(PATIENCE).pollInterval(Duration.ofMillis(10)).until(() -> {
            try (var threads = Files.list(Path.of("/proc/self/task"))) {
                return threads.filter(StuckDiskTest::waitsForThaw).count() >= count;
            }
        });
    }

    private static boolean waitsForThaw(Path thread) {
        try {
            return Files.readString(thread.resolve("wchan")).contains("percpu_rwsem");
        } catch (IOException _) {
            return false;
        }
    }
}
