package io.weft.e2e.ceph;

import static io.weft.e2e.ceph.Hosts.ALPHA;
import static io.weft.e2e.ceph.Hosts.BETA;
import static io.weft.e2e.ceph.Hosts.MIB;
import static io.weft.e2e.ceph.Hosts.io;
import static io.weft.e2e.ceph.Hosts.random;
import static io.weft.nvme.wire.IdentifyNamespace.NO_ID;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.e2e.Ports;
import io.weft.e2e.Result;
import io.weft.e2e.Weft;
import io.weft.e2e.ceph.Pair.Member;
import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.ReservationType;
import io.weft.nvme.wire.internal.HostAccess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/// What only a target on Ceph does: standing by, being shut out, and bearing with its pool.
@ExtendWith(Ceph.PerClass.class)
class CephTargetIT {
    private static final Duration NEVER = Duration.ofHours(1);

    @TempDir
    Path folder;

    @AutoClose
    final Hosts hosts = new Hosts();

    private final Ceph ceph;
    private final CephOptions place;

    CephTargetIT(Ceph ceph) {
        this.ceph = ceph;
        place = ceph.newPlace();
    }

    private Target startHere(CephOptions where) throws IOException {
        return hosts.own(Target.start(TargetOptions.inCeph(Pair.NQN, where, ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .allowAnyHost()
                .manager(Pair.ADMIN.host().nqn())
                .manager(ALPHA.host().nqn())
                .threads(1)));
    }

    private Controller connect(Target target) {
        return hosts.own(Eventually.get(() -> Controller.connect(target.endpoint(), Pair.NQN, ALPHA)));
    }

    private static <T> Future<T> inBackground(Callable<T> work) {
        var task = new FutureTask<>(work);
        Thread.startVirtualThread(task);
        return task;
    }

    private static Future<?> writeInBackground(BlockingIo io, long offset, byte[] data) {
        return inBackground(() -> {
            io.write(offset, data);
            return data;
        });
    }

    @Test
    void aStandbyIsTheSameSubsystemAndPassesAdminCommandsOn() throws IOException {
        Target first = startHere(place);
        Target second = startHere(place);
        Controller active = connect(first);
        Controller standby = connect(second);
        assertThat(Pair.stateAt(active)).isEqualTo(State.OPTIMIZED);
        assertThat(Pair.stateAt(standby)).isEqualTo(State.INACCESSIBLE);
        assertThat(standby.identity().get(Field.CONTROLLER_ID))
                .isNotEqualTo(active.identity().get(Field.CONTROLLER_ID));

        var admin = new NamespaceAdmin(standby);
        UUID id = Hosts.create(admin, MIB);
        admin.grow(admin.find(id).orElseThrow(), 2 * MIB);
        assertThat(admin.find(id).orElseThrow().sizeBytes()).isEqualTo(2 * MIB);
        assertThatThrownBy(() -> admin.create(1L << 45, 512)).hasMessageContaining("Insufficient Capacity");
        Hosts.delete(new NamespaceAdmin(active), id);
        assertThat(hosts.admin(second.endpoint()).list()).isEmpty();

        standby.execute(ControllerInstance.of(active.identity()).reset());
        Eventually.holds(() -> !active.isOpen());
    }

    @Test
    void aStandbyConfirmsNoResetWhileTheActiveTargetMayStillWrite() throws IOException {
        Pair pair = hosts.own(new Pair(place));
        Member old = pair.active();
        Controller lost = hosts.own(old.connect(ALPHA.withKeepAlive(NEVER)));
        Controller standby = hosts.own(old.other().connect(ALPHA.withKeepAlive(NEVER)));

        old.process().signal("STOP");
        Eventually.get(
                () -> standby.execute(ControllerInstance.of(lost.identity()).reset()));

        assertThat(Pair.stateAt(standby)).isEqualTo(State.OPTIMIZED);
    }

    @Test
    void aTargetThatWasOnlyPausedLandsNoWriteAndGivesNoOldData() throws Exception {
        Pair pair = hosts.own(new Pair(place));
        Member old = pair.active();
        UUID id = Hosts.create(hosts.admin(old.port), MIB);
        // This host knows only the old target, and no timer of its own or of the target protects it.
        Namespace stale =
                hosts.open(List.of(old.port), ALPHA.withKeepAlive(NEVER).withCommandTimeout(NEVER), id);
        Controller idle = hosts.own(old.connect(ALPHA.withKeepAlive(NEVER)));
        io(stale).write(0, random(8192, 1));

        old.process().signal("STOP");
        Future<?> write = writeInBackground(io(stale), 0, random(4096, 2));
        old.other().awaitActive();
        BlockingIo fresh = io(hosts.open(List.of(old.other().port), BETA, id));
        fresh.write(0, random(8192, 3));
        Future<byte[]> read = inBackground(() -> io(stale).read(4096, 4096));
        old.process().signal("CONT");

        Eventually.holds(() -> !idle.isOpen());
        assertThat(old.state()).isEqualTo(State.INACCESSIBLE);
        assertThat(List.of(read, write)).noneMatch(Future::isDone);
        assertThat(fresh.read(0, 8192)).isEqualTo(random(8192, 3));
        assertThat(ceph.run("ceph", "osd", "blocklist", "ls"))
                .contains(old.other().process().err().replaceFirst("(?s).*client at (?:v\\d:)?(\\S+),.*", "$1"));

        old.other().process().stop().orFail();
        assertThat(read.get()).isEqualTo(Arrays.copyOfRange(random(8192, 3), 4096, 8192));
        write.get();
    }

    @Test
    void aTargetThatIsBlocklistedUnawaresFailsNoIoAndComesBack() throws Exception {
        Target target = startHere(place);
        UUID id = Hosts.create(hosts.admin(target.endpoint()), MIB);
        BlockingIo io = io(hosts.open(target.endpoints(), ALPHA, id));
        Controller idle = connect(target);
        Future<Integer> writes = inBackground(() -> {
            int count = 0;
            while (idle.isOpen()) {
                io.write(0, random(4096, ++count));
            }
            return count;
        });

        String lock =
                ceph.run("rados", "-p", "weft", "-N", place.namespace(), "lock", "info", "weft.subsystem", "active");
        ceph.run("ceph", "osd", "blocklist", "add", lock.replaceFirst("(?s).*\"addr\":\\s*\"([^\"]+)\".*", "$1"));

        int last = writes.get();
        assertThat(io.read(0, 4096)).isEqualTo(random(4096, last));
    }

    @Test
    void aReservationThatDoesNotPersistOutlastsATakeover() throws IOException {
        Target first = startHere(place);
        Target second = startHere(place);
        UUID id = Hosts.create(hosts.admin(first.endpoint()), MIB);
        Namespace namespace = hosts.open(List.of(first.endpoint(), second.endpoint()), ALPHA, id);
        for (ReservationCommand step : List.of(
                ReservationCommand.of(Action.REGISTER, 0, -7),
                ReservationCommand.of(Action.ACQUIRE, -7, 0).withType(ReservationType.EXCLUSIVE_ACCESS))) {
            namespace.execute(step.command(), step.data());
        }
        ReservationReport before = namespace.fence().report();

        first.close();

        assertThat(Eventually.get(() -> namespace.fence().report())).isEqualTo(before);
        assertThat(before.generation()).isPositive();
    }

    @Test
    void listsOfHostsHoldOnEveryPortAndOutlastATakeover() throws IOException {
        Target first = startHere(place);
        Target second = startHere(place);
        UUID own = Hosts.create(hosts.admin(first.endpoint()), MIB);
        Hosts.create(hosts.admin(first.endpoint()), MIB);
        var standby = new NamespaceAdmin(
                hosts.own(Eventually.get(() -> Controller.connect(second.endpoint(), Pair.NQN, BETA))));
        Controller manager = connect(second);
        BlockingIo io = io(hosts.open(List.of(first.endpoint(), second.endpoint()), BETA, own));

        manager.send(HostAccess.setHosts(1), HostAccess.list(Set.of(BETA.host().nqn())));
        manager.execute(HostAccess.restrict(true));

        io.write(0, random(4096, 1));
        assertThat(standby.allocatedIds()).containsExactly(1);
        first.close();
        assertThat(io.read(0, 4096)).isEqualTo(random(4096, 1));
        assertThat(standby.allocatedIds()).containsExactly(1);

        manager.send(HostAccess.setHosts(1), HostAccess.list(Set.of()));
        second.close();
        Target third = startHere(place);
        assertThat(new NamespaceAdmin(hosts.own(Controller.connect(third.endpoint(), Pair.NQN, BETA))).allocatedIds())
                .isEmpty();
        assertThat(third.namespaces()).hasSize(2);
    }

    @Test
    void aStalledCephHoldsIoAndNoKeepAlive() throws Exception {
        Target first = startHere(place);
        Target second = startHere(place);
        // Neither an image nor its clone may take the cache that its pool asks for.
        ceph.run("rbd", "config", "pool", "set", "weft", "rbd_cache", true);
        ceph.run("rbd", "config", "pool", "set", "weft", "rbd_cache_writethrough_until_flush", false);
        NamespaceAdmin admin = hosts.admin(first.endpoint());
        UUID id = Hosts.copy(admin, MIB, Hosts.create(admin, MIB), false);
        BlockingIo io = io(hosts.open(List.of(first.endpoint(), second.endpoint()), ALPHA, id));
        io.write(0, random(4096, 1));
        Controller watcher = connect(first);

        Future<?> write;
        ceph.signalOsds("STOP");
        try {
            write = writeInBackground(io, 0, random(4096, 2));
            Eventually.holds(() -> Pair.stateAt(watcher) == State.INACCESSIBLE);
            watcher.execute(Command.of(Opcode.Admin.KEEP_ALIVE));
            for (Target target : List.of(first, second)) {
                assertThatThrownBy(() -> Controller.connect(target.endpoint(), Pair.NQN, BETA))
                        .hasMessageContaining("Busy");
            }
            assertThat(write).isNotDone();
        } finally {
            ceph.signalOsds("CONT");
        }

        write.get();
        assertThat(io.read(0, 4096)).isEqualTo(random(4096, 2));
        Eventually.holds(() -> Pair.stateAt(watcher) == State.OPTIMIZED);
    }

    @Test
    void aFullPoolFailsWhatNeedsSpaceAndStillFencesTakesOverAndDeletes() throws Exception {
        Target first = startHere(place);
        Target second = startHere(place);
        UUID id = Hosts.create(hosts.admin(first.endpoint()), 64 * MIB);
        Namespace namespace = hosts.open(List.of(first.endpoint(), second.endpoint()), ALPHA, id);
        io(namespace).write(0, random(2 * MIB, 1));

        ceph.run("ceph", "osd", "pool", "set-quota", "weft", "max_bytes", MIB);
        try {
            Eventually.holds(
                    () -> ceph.run("ceph", "osd", "pool", "ls", "detail").contains("full_quota"));
            first.close();
            assertThat(io(namespace).read(0, 2 * MIB)).isEqualTo(random(2 * MIB, 1));
            assertThatThrownBy(() -> io(namespace).write(32 * MIB, random(4096, 2)))
                    .hasMessageContaining("Capacity Exceeded");
            namespace.fence().seize();
            namespace.fence().release();
            Eventually.holds(() -> connect(second).identity().get(Field.TOTAL_CAPACITY) == MIB);

            Hosts.delete(hosts.admin(second.endpoint()), id);
        } finally {
            ceph.run("ceph", "osd", "pool", "set-quota", "weft", "max_bytes", 0);
            Eventually.holds(
                    () -> !ceph.run("ceph", "osd", "pool", "ls", "detail").contains("full"));
            Eventually.holds(
                    () -> !ceph.run("ceph", "df", "detail", "-f", "json").contains("\"quota_bytes\":" + MIB));
        }
        assertThat(ceph.images(place)).isEmpty();
    }

    @Test
    void anImageThatTheTargetDidNotMakeIsLeftAlone() throws IOException {
        var taken = new WeftOptions(UUID.randomUUID(), NO_ID, false);
        ceph.run("rbd", "create", "--size=1M", Ceph.nameOf(place) + "/weft-" + taken.uuid());
        Target first = startHere(place);

        assertThatThrownBy(() -> hosts.admin(first.endpoint()).create(MIB, 512, taken))
                .hasMessageContaining("Internal Error");
        first.close();
        assertThat(hosts.admin(startHere(place).endpoint()).allocatedIds()).isEmpty();
        assertThat(ceph.images(place)).containsExactly("weft-" + taken.uuid());
    }

    @Test
    void aDeletionThatCouldNotEndIsEndedLaterAndSparesASuccessor() throws IOException {
        Target first = startHere(place);
        NamespaceAdmin admin = hosts.admin(first.endpoint());
        UUID reborn = Hosts.create(admin, MIB);
        UUID forgotten = Hosts.create(admin, MIB);
        for (UUID id : List.of(reborn, forgotten)) {
            String snapshot = Ceph.nameOf(place) + "/weft-" + id + "@obstacle";
            ceph.run("rbd", "snap", "create", snapshot);
            assertThatThrownBy(() -> Hosts.delete(admin, id)).hasMessageContaining("Internal Error");
            ceph.run("rbd", "snap", "rm", snapshot);
        }
        admin.attach(admin.create(MIB, 512, new WeftOptions(reborn, NO_ID, false)));
        io(hosts.open(first.endpoints(), ALPHA, reborn)).write(0, random(4096, 1));

        first.close();
        Target second = startHere(place);

        Eventually.holds(() -> ceph.images(place).equals(List.of("weft-" + reborn)));
        assertThat(io(hosts.open(second.endpoints(), ALPHA, reborn)).read(0, 4096))
                .isEqualTo(random(4096, 1));
    }

    @Test
    void eachMistakeGetsOneLineWithoutTheKey() throws Exception {
        String good = Files.readString(place.configuration());
        Path keyring = place.configuration().resolveSibling("keyring");
        Path wrongKey = Files.writeString(
                folder.resolve("keyring"),
                "[client.weft]\nkey = " + ceph.run("ceph-authtool", "--gen-print-key") + "\n");
        String nobody = "mon host = v2:127.0.0.1:" + Ports.free();
        Future<Result> silence = inBackground(() -> tryWith(good.replaceFirst("mon host.*", nobody), "weft"));
        startHere(place).close();

        assertOneLine(tryWith(good.replace(keyring.toString(), wrongKey.toString()), "weft"), 1, "not accept the key");
        assertOneLine(tryWith(good.replace(keyring.toString(), wrongKey + ".gone"), "weft"), 1, "keyring");
        ceph.run("ceph", "osd", "pool", "create", "closed", 1);
        assertOneLine(tryWith(good, "closed"), 1, "profile rbd");
        assertOneLine(tryWith(good, "other"), 2, "no pool other");
        assertOneLine(tryWith(good, "weft/other"), 2, "rbd namespace create");
        assertOneLine(tryWith(good, Ceph.nameOf(place)), 2, "holds the subsystem " + Pair.NQN);
        assertOneLine(tryWith(Files.readString(keyring).replace("[", ""), "weft"), 2, "cannot read Ceph's config");
        assertOneLine(silence.get(), 1, "no Ceph monitor answers");
    }

    @Test
    void withoutLibrbdOneLineSaysSo() throws IOException {
        Files.createFile(folder.resolve("librbd.so.1"));

        assertOneLine(target(Ceph.flags(place)).env("LD_LIBRARY_PATH", folder).run(), 1, "install Ceph's librbd");
    }

    private Result tryWith(String configuration, String pool) throws IOException {
        Path file = Files.writeString(Files.createTempFile(folder, "ceph", ".conf"), configuration);
        return target("--ceph-config=" + file, "--ceph-pool=" + pool).run();
    }

    private static io.weft.e2e.Command target(Object... flags) {
        return Weft.command("target", "--listen=127.0.0.1:0", "--tls=disabled", "--nqn=" + Pair.NQN + "-2", flags);
    }

    /// Every key of Ceph's begins with AQ, and has 40 characters.
    private static void assertOneLine(Result result, int status, String words) {
        assertThat(result.err()).hasLineCount(1).contains(words).doesNotContainPattern("AQ\\S{36}==");
        assertThat(result.status()).isEqualTo(status);
    }
}
