package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.claim;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.grpc.StatusRuntimeException;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.v1.Csi.GetCapacityRequest;
import io.weft.csi.volume.Topologies;
import io.weft.e2e.ApiServer;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.keys.NodePublicKey;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntConsumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// The controller in a large cluster, within the chart's memory limit: what it holds, and how much a subsystem that
/// never answers delays the others. Its callers have the threads that the chart gives csi-provisioner.
///
/// `-Dweft.hosts` and `-Dweft.subsystems` set the size, and `-Dweft.launcher` runs another checkout's `weft`.
class ControllerBenchmark {
    private static final int HOSTS = Integer.getInteger("weft.hosts", 1000);
    private static final int SUBSYSTEMS = Integer.getInteger("weft.subsystems", 200);
    private static final int CAPACITY_THREADS = Integer.getInteger("weft.capacityThreads", 8);
    private static final int WORKERS = 100;
    private static final long LIMIT_MIB = 512;
    private static final Duration POLL = Duration.ofSeconds(Integer.getInteger("weft.seconds", 30));
    private static final String SILENT = "s0";

    private CsiClient csi;

    @Test
    void fitsItsLimitAndIsNotDelayedByASilentSubsystem(@TempDir Path folder) throws Exception {
        try (var api = ApiServer.start(Files.createDirectory(folder.resolve("api")));
                var array = new PlainArray(folder.resolve("target"));
                var silent = new ServerSocket(0, 1000, InetAddress.getLoopbackAddress());
                var client = new KubernetesClientBuilder()
                        .withConfig(Config.fromKubeconfig(api.kubeconfig().toFile()))
                        .build();
                var caller = new CsiClient(folder.resolve("csi.sock"))) {
            csi = caller;
            api.kubectl("create", "-f", Checkout.path("crds/definitions")).output();
            api.kubectl("wait", "--for=condition=Established", "--timeout=2m", "crd", "--all")
                    .output();
            inParallel(4, SUBSYSTEMS, i -> declareSubsystem(client, i, i == 0 ? silent.getLocalPort() : array.port()));
            inParallel(4, HOSTS, i -> declareHost(client, i));
            try (Running controller = start(api, folder)) {
                controller.awaitLine("listening on .+");
                System.out.printf(
                        "%d hosts, %d subsystems: %d MiB at the start%n", HOSTS, SUBSYSTEMS, peakMib(controller));
                poll(1);
                long alone = poll(1);
                long beside = poll(0);
                System.out.printf(
                        "capacity answers in %d s: %d, and %d beside a silent subsystem%n",
                        POLL.toSeconds(), alone, beside);
                Duration quiet = claims("quiet", 0);
                Duration behind = claims("behind", 2 * WORKERS);
                System.out.printf(
                        "10 claims: %d ms, and %d ms behind %d for the silent subsystem; at most %d MiB%n",
                        quiet.toMillis(), behind.toMillis(), 2 * WORKERS, peakMib(controller));
                assertThat(peakMib(controller)).isLessThan(LIMIT_MIB);
                assertThat(beside).isGreaterThan(alone / 2);
            }
        }
    }

    private static Running start(ApiServer api, Path folder) {
        return Command.of(
                        System.getProperty(
                                "weft.launcher", Checkout.path("weft").toString()),
                        "csi",
                        "--services=controller",
                        "--endpoint=unix://" + folder.resolve("csi.sock"),
                        "--state-dir=" + folder.resolve("state"))
                .env("JAVA_HOME", System.getProperty("java.home"))
                .env("WEFT_NO_BUILD", 1)
                .env("WEFT_JAVA_OPTS", "-XX:MaxRAM=" + LIMIT_MIB + "m -XX:MaxRAMPercentage=60")
                .env("KUBECONFIG", api.kubeconfig())
                .start();
    }

    /// One target stands behind all the subsystems that answer.
    private static void declareSubsystem(KubernetesClient client, int number, int port) {
        client.resource("""
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: s%d}
                spec: {nqn: "%s", ports: [{address: 127.0.0.1, port: %d}]}
                """.formatted(number, PlainArray.NQN, port)).create();
    }

    private static void declareHost(KubernetesClient client, int number) {
        HostIdentity identity = Site.identityOf("node" + number);
        NodePublicKey key = NodeKeyPair.generate().publicKey();
        String sealed = key.seal(ConfiguredKey.generate().retain(identity.nqn()), "benchmark");
        List<String> names =
                IntStream.range(0, SUBSYSTEMS).mapToObj(i -> "s" + i).toList();
        NvmeHost host = client.resource(new NvmeHost(
                        "node" + number,
                        new NvmeHost.Spec(
                                identity.nqn().value(), identity.id().toString(), List.of(), key.text(), List.of())))
                .create();
        host.setStatus(new NvmeHost.Status(
                1L,
                List.of(),
                names,
                key.text(),
                names.stream()
                        .map(name ->
                                new NvmeHost.SealedKey(new KeyOwner.Ref("NvmeSubsystem", name), 1, sealed, 1, null))
                        .toList()));
        client.resource(host).updateStatus();
    }

    /// Asks for every node and subsystem from `first` on, round and round, and counts the answers of the sound ones.
    private long poll(int first) throws InterruptedException {
        var next = new AtomicLong();
        var answers = new AtomicLong();
        long end = System.nanoTime() + POLL.toNanos();
        inParallel(CAPACITY_THREADS, CAPACITY_THREADS, _ -> {
            while (System.nanoTime() - end < 0) {
                long item = next.getAndIncrement();
                String subsystem = "s" + (first + item % (SUBSYSTEMS - first));
                var request = GetCapacityRequest.newBuilder()
                        .putParameters("subsystem", subsystem)
                        .setAccessibleTopology(Topologies.ofNode("node" + item / SUBSYSTEMS % HOSTS));
                if (succeeds(() -> csi.controller().getCapacity(request.build())) && !subsystem.equals(SILENT)) {
                    answers.incrementAndGet();
                }
            }
        });
        return answers.get();
    }

    /// How long ten claims take that stand in the queue behind some for the silent subsystem.
    private Duration claims(String name, int ahead) throws Exception {
        ExecutorService workers =
                Executors.newFixedThreadPool(WORKERS, Thread.ofVirtual().factory());
        long start = System.nanoTime();
        var created = new ArrayList<Future<?>>();
        for (int i = 0; i < ahead + 10; i++) {
            var request = claim(name + i, Site.MIB, block()).putParameters("subsystem", i < ahead ? SILENT : "s1");
            created.add(workers.submit(() -> csi.create(request)));
        }
        for (Future<?> volume : created.subList(ahead, ahead + 10)) {
            volume.get();
        }
        workers.shutdownNow();
        return Duration.ofNanos(System.nanoTime() - start);
    }

    private static boolean succeeds(Supplier<?> call) {
        try {
            return call.get() != null;
        } catch (StatusRuntimeException e) {
            return false;
        }
    }

    private static void inParallel(int threads, int count, IntConsumer work) throws InterruptedException {
        try (var pool = Executors.newFixedThreadPool(threads)) {
            pool.invokeAll(IntStream.range(0, count)
                            .mapToObj(i -> Executors.callable(() -> work.accept(i)))
                            .toList())
                    .forEach(Future::resultNow);
        }
    }

    private static long peakMib(Running process) throws IOException {
        return Files.readAllLines(Path.of("/proc/" + process.pid() + "/status")).stream()
                .filter(line -> line.startsWith("VmHWM:"))
                .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")) / 1024)
                .sum();
    }
}
