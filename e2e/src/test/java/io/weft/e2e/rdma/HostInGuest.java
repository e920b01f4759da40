package io.weft.e2e.rdma;

import static io.weft.e2e.rdma.Patience.until;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.netty.channel.EventLoop;
import io.weft.csi.engine.ForegroundDevice;
import io.weft.csi.engine.v1.Frontend;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.PathState;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.host.WriterLedger;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.rdma.RdmaDialer;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;

/// Our host's side of the tests. `paths` are endpoints with commas between them.
final class HostInGuest {
    static final int MIB = 1 << 20;

    private static final EventLoop LOOP = EventLoops.start("io", 1).next();
    private static final Map<String, Load> loads = new HashMap<>();

    private HostInGuest() {}

    /// Two cold JVMs can take longer over their first connection than the target allows.
    static void warmUp(String port, String nqn, String host, String secret) throws Exception {
        ConnectOptions options = patient(HostIdentity.of(new Nqn(host)))
                .withAuth(HostAuth.of(DhchapKeys.oneWay(DhchapSecret.parse(secret))));
        SessionOptions way = SessionOptions.of(List.of(Endpoint.parse(port)), options);
        try (Session session = Session.start(List.of(LOOP), new Nqn(nqn), way, WriterLedger.NONE)) {
            until("the target answers", () -> session.paths().getFirst().isConnected());
        }
    }

    /// Writes sizes on both sides of each limit, and reads them back. `file` is where the target keeps the data.
    static void movesEverySize(String paths, String nqn, String file) throws IOException {
        try (Session session = connect(paths, nqn, patient())) {
            BlockingIo io = open(session).blocking(Patience.LIMIT);
            byte[] image = new byte[4 * MIB];
            int offset = 0;
            for (int size : List.of(512, 1024, 4096, 4608, 16_384, 16_896, 65_536, 66_048, 262_144, MIB - 512, MIB)) {
                byte[] data = random(size);
                io.write(offset, data);
                assertThat(Arrays.mismatch(io.read(offset, size), data)).isNegative();
                System.arraycopy(data, 0, image, offset, size);
                offset += size;
            }
            io.writeZeroes(offset, image.length - offset);
            io.deallocate(image.length, MIB);
            io.flush();
            assertThat(Arrays.mismatch(io.read(0, image.length), image)).isNegative();
            startsWith(Path.of(file), image);
            assertThat(session.paths().getFirst().reconnects()).isZero();
        }
    }

    /// More data than the pools of both ends hold, and more commands than a window has keys.
    static void outrunsItsBuffers(String paths, String nqn) throws Exception {
        try (Session session = connect(paths, nqn, patient().withQueueDepth(16));
                ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
            BlockingIo io = open(session).blocking(Patience.LIMIT);
            byte[] data = random(10 * MIB);
            io.write(0, data);
            assertThat(Arrays.mismatch(io.read(0, data.length), data)).isNegative();
            List<Callable<byte[]>> reads = IntStream.range(0, 64)
                    .<Callable<byte[]>>mapToObj(i -> () -> io.read(i * 512L, 512))
                    .toList();
            List<Future<byte[]>> together = threads.invokeAll(reads);
            for (int i = 0; i < together.size() + 300; i++) {
                byte[] block = i < together.size() ? together.get(i).get() : io.read(i * 512L, 512);
                assertThat(block).isEqualTo(Arrays.copyOfRange(data, i * 512, (i + 1) * 512));
            }
            assertThat(session.paths().getFirst().reconnects()).isZero();
        }
    }

    static void servesUblk(String port, String nqn, String file) throws Exception {
        SessionOptions session = SessionOptions.of(List.of(Endpoint.parse(port)), patient());
        var options = new ForegroundDevice.Options(
                new Nqn(nqn), session, OptionalInt.empty(), false, false, Frontend.FRONTEND_UBLK, 1);
        byte[] data = random(MIB);
        try (var device = ForegroundDevice.open(options)) {
            // The kernel writes a device's cache out, and drops it, when the last user closes it.
            Files.write(device.path(), data, StandardOpenOption.WRITE);
            startsWith(device.path(), data);
        }
        startsWith(Path.of(file), data);
    }

    private static void startsWith(Path file, byte[] expected) throws IOException {
        try (var stored = Files.newInputStream(file)) {
            assertThat(Arrays.mismatch(stored.readNBytes(expected.length), expected))
                    .isNegative();
        }
    }

    static void sleepsWhenIdleAndLeavesNothing(String paths, String nqn) throws Exception {
        Path thread =
                LOOP.submit(() -> Path.of("/proc/thread-self").toRealPath()).get();
        try (Session session = connect(paths, nqn, patient())) {
            open(session).blocking(Patience.LIMIT).read(0, 4096);
            assertThat(status(thread, "VmPin")).isNotEqualTo("0 kB");
            until("the loop stays asleep", () -> {
                String before = status(thread, "voluntary_ctxt_switches");
                Thread.sleep(300);
                return status(thread, "State").startsWith("S")
                        && status(thread, "voluntary_ctxt_switches").equals(before);
            });
        }
        until("no memory is registered", () -> status(thread, "VmPin").equals("0 kB"));
    }

    private static String status(Path thread, String field) throws IOException {
        return Files.readAllLines(thread.resolve("status")).stream()
                .filter(line -> line.startsWith(field + ":"))
                .map(line -> line.substring(field.length() + 1).strip())
                .findAny()
                .orElseThrow();
    }

    static String discovers(String port) throws IOException {
        try (var client = DiscoveryClient.connect(Endpoint.parse(port), patient())) {
            return client.subsystems().stream()
                    .flatMap(entry -> entry.endpoint().stream().map(at -> at + "/" + entry.nqn()))
                    .collect(joining(" "));
        }
    }

    static String refusalOfConnect(String port, String nqn) {
        return assertThatIOException()
                .isThrownBy(() -> Controller.connect(Endpoint.parse(port), new Nqn(nqn), patient()))
                .actual()
                .getMessage();
    }

    static String refusalOfAdminQueue(String port, String entries) {
        var dialer = new RdmaDialer(Endpoint.parse(port), Patience.LIMIT);
        return assertThatIOException()
                .isThrownBy(() -> dialer.dial(LOOP, 0, 0, Integer.parseInt(entries)))
                .actual()
                .getMessage();
    }

    static void authenticates(String paths, String nqn, String host, String secret, String controllerSecret)
            throws IOException {
        DhchapSecret right = DhchapSecret.parse(secret);
        DhchapSecret other = DhchapSecret.parse(controllerSecret);
        ConnectOptions options = patient(HostIdentity.of(new Nqn(host)));
        assertThatIOException()
                .isThrownBy(() -> connect(paths, nqn, options.withAuth(HostAuth.of(DhchapKeys.oneWay(other)))))
                .withMessageContaining("DH-HMAC-CHAP");
        try (Session session = connect(paths, nqn, options.withAuth(HostAuth.of(DhchapKeys.twoWay(right, other))))) {
            BlockingIo io = open(session).blocking(Patience.LIMIT);
            byte[] data = random(32_768);
            io.write(0, data);
            assertThat(io.read(0, data.length)).isEqualTo(data);
        }
    }

    static void fences(String paths, String nqn) throws IOException {
        try (Session first = connect(paths, nqn, patient());
                Session second = connect(paths, nqn, patient())) {
            Namespace displaced = open(first);
            Namespace successor = open(second);
            displaced.fence().seize();
            byte[] last = random(32_768);
            displaced.blocking(Patience.LIMIT).write(0, last);

            successor.fence().seize();

            assertThatExceptionOfType(StatusException.class)
                    .isThrownBy(() -> displaced.blocking(Patience.LIMIT).write(0, new byte[last.length]))
                    .matches(refusal -> refusal.status().is(Status.RESERVATION_CONFLICT));
            assertThat(successor.blocking(Patience.LIMIT).read(0, last.length)).isEqualTo(last);
            successor.fence().clear();
        }
    }

    /// The keep-alive timeout is the default, so that a loss is noticed soon.
    static void startLoad(String name, String paths, String nqn) throws Exception {
        Session session = connect(paths, nqn, patient().withKeepAlive(Duration.ofSeconds(5)));
        until("every path is up", () -> session.paths().stream().allMatch(PathState::isConnected));
        loads.put(name, new Load(session, open(session)));
    }

    static void awaitRdma(String name, String connected) throws Exception {
        Session session = loads.get(name).session;
        until(
                "the RDMA path has changed",
                () -> session.paths().getFirst().isConnected() == Boolean.parseBoolean(connected));
    }

    /// Returns how often the RDMA path has been lost and come back.
    static long awaitProgress(String name) throws Exception {
        loads.get(name).awaitProgress();
        return loads.get(name).session.paths().getFirst().reconnects();
    }

    static void finishLoad(String name) throws Exception {
        loads.remove(name).finish();
    }

    private static Session connect(String paths, String nqn, ConnectOptions options) throws IOException {
        List<Endpoint> endpoints =
                Arrays.stream(paths.split(",")).map(Endpoint::parse).toList();
        return Session.connect(List.of(LOOP), new Nqn(nqn), SessionOptions.of(endpoints, options));
    }

    private static Namespace open(Session session) throws IOException {
        return session.open(session.list().getFirst().id(), false);
    }

    private static ConnectOptions patient() {
        return patient(HostIdentity.of(UUID.randomUUID()));
    }

    private static ConnectOptions patient(HostIdentity host) {
        return ConnectOptions.of(host, HostTls.DISABLED)
                .withKeepAlive(Patience.LIMIT)
                .withConnectTimeout(Duration.ofMinutes(1))
                .withCommandTimeout(Patience.LIMIT);
    }

    static byte[] random(int size) {
        byte[] data = new byte[size];
        new Random().nextBytes(data);
        return data;
    }
}
