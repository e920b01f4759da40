package io.weft.fabric.target;

import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.SUBSYSTEM;
import static io.weft.fabric.target.Bench.options;
import static io.weft.fabric.target.Bench.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.Endpoint;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.PathPolicy;
import io.weft.nvme.host.PathState;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.host.Writer;
import io.weft.nvme.host.WriterLedger;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeyDirectory;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tcp.Digests;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.ControllerInstance;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.DriverManager;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/// What the host promises when paths, targets and keys change under it.
class SessionFaultTest {
    private static final byte[] OLD = random(4096, 1);
    private static final byte[] NEW = random(4096, 2);

    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    @Test
    void ioIsHeldWhileTheTargetRestartsAndThenCompletes() throws Exception {
        Target first = bench.target(options(directory).namespace(MIB));
        Proxy proxy = bench.own(new Proxy(first.endpoint()));
        Namespace namespace = open(first, proxy, ALPHA);
        BlockingIo io = namespace.blocking(PATIENCE);
        first.close();
        eventually().until(() -> namespace.problem().isPresent());

        var write = inBackground(() -> io.write(0, NEW));
        proxy.target = bench.target(options(directory)).endpoint();

        assertThat(write).succeedsWithin(PATIENCE);
        assertThat(io.read(0, 4096)).isEqualTo(NEW);
    }

    @Test
    void anotherNamespaceUnderTheSameNsidGetsNoIo() throws Exception {
        Target original = bench.target(options(directory.resolve("a")).namespace(MIB));
        Target impostor = bench.target(options(directory.resolve("b")).namespace(MIB));
        Proxy proxy = bench.own(new Proxy(original.endpoint()));
        Namespace namespace = open(original, proxy, ALPHA);

        proxy.target = impostor.endpoint();
        proxy.resetHosts();
        eventually().until(() -> namespace.problem().orElse("").contains("gives access to namespace"));
        var write = inBackground(() -> namespace.blocking(PATIENCE).write(0, NEW));
        proxy.target = original.endpoint();
        proxy.resetHosts();

        assertThat(write).succeedsWithin(PATIENCE);
        assertThat(contentOf(directory.resolve("b"), impostor)).containsOnly(0);
        assertThat(contentOf(directory.resolve("a"), original)).startsWith(NEW);
    }

    @Test
    void aWriteDelayedInTheNetworkNeverLandsAfterItsRetry() throws Exception {
        Target target = bench.target(options(directory).namespace(MIB));
        Proxy proxy = bench.own(new Proxy(target.endpoint()));
        // So long that only the reset of the old controller can release the retry.
        BlockingIo io =
                open(target, proxy, ALPHA.withKeepAlive(Duration.ofHours(1))).blocking(PATIENCE);

        List<Proxy.Link> delayed = proxy.delay();
        var write = inBackground(() -> io.write(0, OLD));
        eventually().until(() -> delayed.stream().anyMatch(Proxy.Link::keepsData));
        proxy.resetHosts();
        assertThat(write).succeedsWithin(PATIENCE);
        io.write(0, NEW);
        delayed.stream().filter(Proxy.Link::keepsData).forEach(Proxy.Link::deliverLate);

        assertThat(io.read(0, 4096)).isEqualTo(NEW);
    }

    @Test
    void aSuccessorHoldsItsIoUntilTheControllersOfADeadProcessHaveStopped() throws Exception {
        Target target = bench.target(options(directory).namespace(MIB));
        Proxy proxy = bench.own(new Proxy(target.endpoint()));
        UUID id = target.namespaces().getFirst();
        var patient = ALPHA.withKeepAlive(Duration.ofHours(1));
        var ledger = new Ledger(List.of());
        Namespace doomed = start(proxy.endpoint(), patient, ledger).open(id, false);
        List<Proxy.Link> delayed = proxy.delay();
        inBackground(() -> doomed.blocking(PATIENCE).write(0, OLD));
        eventually().until(() -> delayed.stream().anyMatch(Proxy.Link::keepsData));
        proxy.refusing = true;
        proxy.resetHosts();

        BlockingIo io = start(target.endpoint(), patient, new Ledger(ledger.recorded))
                .open(id, false)
                .blocking(PATIENCE);
        io.write(0, NEW);
        delayed.stream().filter(Proxy.Link::keepsData).forEach(Proxy.Link::deliverLate);

        assertThat(io.read(0, 4096)).isEqualTo(NEW);
    }

    @Test
    void aControllerThatCannotBeResetIsWaitedOut() throws Exception {
        Target target = bench.target(options(directory).namespace(MIB));
        UUID id = target.namespaces().getFirst();
        var unresettable = new ControllerInstance(7, 0, 0);

        Namespace waiting = start(
                        target.endpoint(), ALPHA, new Ledger(List.of(new Writer(unresettable, Duration.ofHours(1)))))
                .open(id, false);
        Namespace released = start(
                        target.endpoint(), ALPHA, new Ledger(List.of(new Writer(unresettable, Duration.ofMillis(200)))))
                .open(id, false);
        var held = inBackground(() -> waiting.blocking(PATIENCE).write(0, OLD));
        released.blocking(PATIENCE).write(4096, NEW);

        assertThat(waiting.problem().orElseThrow()).contains("earlier process");
        waiting.close();
        assertThat(held).failsWithin(PATIENCE);
        assertThat(released.blocking(PATIENCE).read(0, 4096)).containsOnly(0);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aSilentPathIsGivenUpByKeepAliveOrByCommandTimeout(boolean byKeepAlive) throws Exception {
        Target target = bench.target(options(directory).namespace(MIB));
        Proxy proxy = bench.own(new Proxy(target.endpoint()));
        Duration brief = Duration.ofSeconds(1);
        Duration never = Duration.ofHours(1);
        BlockingIo io = open(
                        target,
                        proxy,
                        ALPHA.withKeepAlive(byKeepAlive ? brief : never)
                                .withCommandTimeout(byKeepAlive ? never : brief))
                .blocking(PATIENCE);

        proxy.delay();
        io.write(0, NEW);

        assertThat(io.read(0, 4096)).isEqualTo(NEW);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void flippedBytesAreRetriedAndNeverReturned(boolean tls) throws Exception {
        ConfiguredKey key = ConfiguredKey.generate();
        Target target = bench.target(options(directory, ControllerTls.of(TlsMode.PERMITTED, KeySource.of(key)), 0)
                .allowAnyHost()
                .namespace(MIB));
        Proxy proxy = bench.own(new Proxy(target.endpoint()));
        BlockingIo io = open(
                        target, proxy, tls ? ALPHA.withTls(HostTls.required(key)) : ALPHA.withDigests(Digests.BOTH))
                .blocking(PATIENCE);

        proxy.flipsToTarget.set(2);
        io.write(0, NEW);
        proxy.flipsToHost.set(2);

        assertThat(io.read(0, 4096)).isEqualTo(NEW);
        assertThat(contentOf(directory, target)).startsWith(NEW);
        assertThat(List.of(proxy.flipsToTarget.get(), proxy.flipsToHost.get())).containsOnly(0);
    }

    @ParameterizedTest
    @EnumSource
    void ioFollowsAnaStatesAndSurvivesTheLossOfEitherPath(PathPolicy policy) throws Exception {
        Target target = bench.target(
                options(directory).listen(Endpoint.tcp("127.0.0.1", 0)).namespace(MIB));
        List<Endpoint> ports = target.endpoints();
        List<Proxy> proxies = List.of(bench.own(new Proxy(ports.get(0))), bench.own(new Proxy(ports.get(1))));
        Session session = bench.session(new SessionOptions(
                proxies.stream().map(Proxy::endpoint).toList(), List.of(ALPHA), policy, Duration.ZERO));
        try (var load = new Load(session.open(target.namespaces().getFirst(), false))) {
            for (int down = 0; down < 2; down++) {
                eventually().until(() -> session.paths().stream().allMatch(PathState::isConnected));
                target.setAccessState(ports.get(down), State.INACCESSIBLE);
                load.awaitProgress();
                target.setAccessState(ports.get(down), State.OPTIMIZED);
                target.setAccessState(ports.get(1 - down), State.NON_OPTIMIZED);
                load.awaitProgress();

                proxies.get(down).refusing = true;
                proxies.get(down).resetHosts();
                load.awaitProgress();
                proxies.get(down).refusing = false;
            }
        }
        eventually().until(() -> session.paths().stream().allMatch(path -> path.reconnects() > 0));
    }

    @Test
    void aNewKeyIsTakenOnceTheTargetHasItAndNoIoFails() throws Exception {
        ConfiguredKey oldKey = ConfiguredKey.generate();
        ConfiguredKey newKey = ConfiguredKey.generate();
        Path keyFile = Files.createDirectory(directory.resolve("keys")).resolve("psk");
        Files.writeString(keyFile, oldKey.reveal());
        var keys = bench.own(KeyDirectory.open(directory.resolve("keys")));
        Target target = bench.target(options(directory.resolve("state"), ControllerTls.of(TlsMode.REQUIRED, keys), 0)
                .allowAnyHost()
                .namespace(MIB));
        ConnectOptions oldWay = ALPHA.withTls(HostTls.required(oldKey));
        ConnectOptions newWay = ALPHA.withTls(HostTls.required(newKey));
        Session session = bench.session(target, oldWay);

        try (var load = new Load(session.open(target.namespaces().getFirst(), false))) {
            session.update(new SessionOptions(
                    target.endpoints(), List.of(newWay, oldWay), PathPolicy.ROUND_ROBIN, Duration.ZERO));
            eventually().until(() -> session.paths().getFirst().error().isPresent());
            load.awaitProgress();
            assertThat(session.paths().getFirst().way()).contains(oldWay);

            Files.writeString(keyFile, oldKey.reveal() + "\n" + newKey.reveal());
            keys.reload();
            eventually().until(() -> session.paths().getFirst().way().equals(Optional.of(newWay)));
            load.awaitProgress();
        }
        assertThat(session.paths().getFirst().reconnects()).isZero();
    }

    @Test
    void withAHoldLimitIoFailsUntilAPathIsBack() throws Exception {
        Target target = bench.target(options(directory).namespace(MIB));
        Proxy proxy = bench.own(new Proxy(target.endpoint()));
        Namespace namespace = bench.session(new SessionOptions(
                        List.of(proxy.endpoint()), List.of(ALPHA), PathPolicy.ROUND_ROBIN, Duration.ofMillis(100)))
                .open(target.namespaces().getFirst(), false);
        proxy.refusing = true;
        proxy.resetHosts();

        assertThatThrownBy(() -> namespace.blocking(PATIENCE).read(0, 4096)).hasMessageContaining("Host Pathing Error");

        proxy.refusing = false;
        eventually().ignoreExceptions().until(() -> namespace.blocking(PATIENCE).read(0, 4096).length == 4096);
    }

    @Test
    void afterATargetLostPowerOnlyNamespacesWithUnflushedWritesFail() throws Exception {
        Target first = bench.target(options(directory).namespace(MIB).namespace(MIB));
        Proxy proxy = bench.own(new Proxy(first.endpoint()));
        Session session = bench.session(SessionOptions.of(List.of(proxy.endpoint()), ALPHA));
        BlockingIo flushed = session.open(first.namespaces().get(0), false).blocking(PATIENCE);
        Namespace cached = session.open(first.namespaces().get(1), false);
        flushed.write(0, NEW);
        flushed.flush();
        cached.blocking(PATIENCE).write(0, NEW);

        first.close();
        try (var database = DriverManager.getConnection("jdbc:sqlite:" + directory.resolve("target.db"));
                var statement = database.createStatement()) {
            statement.execute("UPDATE subsystem SET running_since_boot = 'an earlier boot'");
        }
        proxy.target = bench.target(options(directory)).endpoint();

        assertThatThrownBy(cached.blocking(PATIENCE)::flush).hasMessageContaining("Write Fault");
        assertThat(cached.problem().orElseThrow()).contains("lost power");
        assertThat(flushed.read(0, 4096)).isEqualTo(NEW);
    }

    private Namespace open(Target target, Proxy proxy, ConnectOptions host) throws IOException {
        return bench.session(SessionOptions.of(List.of(proxy.endpoint()), host))
                .open(target.namespaces().getFirst(), false);
    }

    private Session start(Endpoint path, ConnectOptions host, WriterLedger ledger) {
        return bench.own(Session.start(bench.loops.all(), SUBSYSTEM, SessionOptions.of(List.of(path), host), ledger));
    }

    private static byte[] contentOf(Path state, Target target) throws IOException {
        return Files.readAllBytes(
                state.resolve("namespaces").resolve(target.namespaces().getFirst() + ".img"));
    }

    private static ConditionFactory eventually() {
        return await().atMost(PATIENCE).pollInterval(Duration.ofMillis(5));
    }

    private interface Io {
        void run() throws IOException;
    }

    private static CompletableFuture<Void> inBackground(Io io) {
        return CompletableFuture.runAsync(
                () -> {
                    try {
                        io.run();
                    } catch (IOException e) {
                        throw new UncheckedIOException(e);
                    }
                },
                Thread::startVirtualThread);
    }

    private static final class Ledger implements WriterLedger {
        private final List<Writer> inherited;
        volatile List<Writer> recorded = List.of();

        Ledger(List<Writer> inherited) {
            this.inherited = inherited;
        }

        @Override
        public List<Writer> inherited() {
            return inherited;
        }

        @Override
        public void record(List<Writer> writers) {
            recorded = writers;
        }
    }

    /// Writes and reads back without pause. Closing it fails the test if any I/O failed or returned other data.
    private static final class Load implements AutoCloseable {
        private final AtomicInteger rounds = new AtomicInteger();
        private final AtomicBoolean running = new AtomicBoolean(true);
        private final CompletableFuture<Void> done;

        Load(Namespace namespace) {
            BlockingIo io = namespace.blocking(PATIENCE);
            done = inBackground(() -> {
                while (running.get()) {
                    byte[] data = random(32 * 1024, rounds.incrementAndGet());
                    io.write(0, data);
                    assertThat(io.read(0, data.length)).isEqualTo(data);
                }
            });
        }

        void awaitProgress() {
            int goal = rounds.get() + 20;
            eventually().until(() -> rounds.get() > goal || done.isDone());
        }

        @Override
        public void close() {
            running.set(false);
            assertThat(done).succeedsWithin(PATIENCE);
        }
    }
}
