package io.weft.e2e.engine;

import io.netty.channel.IoEventLoop;
import io.weft.blockdev.BlockDevice;
import io.weft.blockdev.BlockRequest;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.holder.Deposits;
import io.weft.blockdev.loop.LoopFrontend;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.InRam;
import io.weft.e2e.Running;
import io.weft.e2e.engine.Workload.Layout;
import io.weft.e2e.linux.KernelHost;
import io.weft.e2e.linux.Nvmet;
import io.weft.nvme.Endpoint;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.UUID;
import java.util.function.DoubleSupplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// The figures of `docs/reliability.md`. All but the last use TLS and the loop front end.
class EngineBenchmark {
    private static final int ROUNDS = 9;

    /// With the cores full, compiling takes this many rounds of fio.
    private static final int WARM_UP_ROUNDS = 4;

    private final Machine machine = Machine.local();
    private final ConfiguredKey key = ConfiguredKey.generate();

    @TempDir
    Path folder;

    private TargetProcess target(int namespaces) throws IOException {
        return target(folder, namespaces);
    }

    private TargetProcess target(Path storage, int namespaces) throws IOException {
        Path keys = Files.createDirectories(folder.resolve("keys"));
        Files.writeString(keys.resolve("psk"), key.reveal());
        return new TargetProcess(machine, storage.resolve("target"), namespaces, "--keys", keys);
    }

    /// With the chart's limits.
    private Node node() throws IOException {
        return node("node");
    }

    private Node node(String name, Object... flags) throws IOException {
        return new Node(Machine.local("-Xmx192m", "-XX:MaxDirectMemorySize=2g"), folder.resolve(name), flags);
    }

    private List<Volume> attachAll(Node node, TargetProcess target) throws IOException {
        Subsystem.Builder route = node.route(target.port, 1, key);
        return target.namespaces().stream()
                .map(namespace -> node.attach(route, namespace))
                .toList();
    }

    @Test
    void tenIdleVolumes() throws Exception {
        try (var target = target(10);
                var node = node()) {
            attachAll(node, target).forEach(volume -> machine.run("mkfs.ext4", "-q", volume.getDevicePath()));
            Thread.sleep(Duration.ofSeconds(10));
            ProcessHandle engine = ProcessHandle.of(node.process().pid()).orElseThrow();
            Duration before = engine.info().totalCpuDuration().orElseThrow();
            Duration period = Duration.ofSeconds(30);
            Thread.sleep(period);
            Duration used = engine.info().totalCpuDuration().orElseThrow().minus(before);
            report(
                    "10 idle volumes",
                    "%.2f%% of a core, %d MiB"
                            .formatted(100.0 * used.toNanos() / period.toNanos(), node.status("VmRSS") >> 10));
        }
    }

    @Test
    void aHundredVolumes() throws Exception {
        try (var target = target(100);
                var node = node()) {
            List<Volume> volumes = attachAll(node, target);
            var jobs = new ArrayList<String>();
            volumes.forEach(volume -> jobs.addAll(List.of("--name=job", "--filename=" + volume.getDevicePath())));
            machine.run(fio("randwrite", "4k", 64), "--size=1m", "--thread", jobs);
            Thread.sleep(Duration.ofSeconds(3));
            report(
                    "100 volumes",
                    "%d MiB at the peak with all busy, %d MiB afterwards"
                            .formatted(node.status("VmHWM") >> 10, node.status("VmRSS") >> 10));
            try (var workload = new Workload(node, volumes.getLast(), Layout.RAW)) {
                node.crash();
                report(
                        "pause after a kill, with 100 volumes",
                        workload.longestPause().toMillis() + " ms");
                workload.finish();
            }
        }
    }

    @Test
    void restarts() throws IOException {
        try (var target = target(1);
                var node = node()) {
            Volume volume = attachAll(node, target).getFirst();
            var starts = new ArrayList<Double>();
            for (int round = 0; round < ROUNDS; round++) {
                node.process().stop();
                try (Running write = Blocks.write(machine, volume, 'a').start()) {
                    var done =
                            ProcessHandle.of(write.pid()).orElseThrow().onExit().thenApply(_ -> System.nanoTime());
                    long start = System.nanoTime();
                    node.start();
                    write.awaitExit().orFail();
                    starts.add((done.join() - start) / 1e6);
                }
            }
            report("start to first I/O, ms", spread(starts));
            try (var workload = new Workload(node, volume, Layout.EXT4)) {
                report("pause after a kill, ms", pauses(workload, ROUNDS, node::crash));
                workload.finish();
            }
        }
    }

    @Test
    void resetsAndRotations() throws IOException {
        try (var node = node();
                var rotation = new Rotation(node, Files.createDirectories(folder.resolve("keys")));
                var array = new Array(folder.resolve("array"), 1, rotation.tls())) {
            Volume volume = node.attach(rotation.route(array.port()), array.namespace(0));
            try (var workload = new Workload(node, volume, Layout.RAW);
                    var left = new Cable(array.ports.get(0))) {
                report("longest request with no fault, ms", pauses(workload, 100, () -> {}));
                report("pause in a rotation, ms", pauses(workload, 100, () -> rotation.next(array.port(), volume)));
                node.engine.update(rotation.route(left.endpoint())
                        .addPaths(array.ports.get(1).toString())
                        .build());
                report("pause after a reset of one of two paths, ms", pauses(workload, ROUNDS, () -> {
                    Patience.eventually()
                            .until(() -> node.connectedPaths(volume).size() == 2);
                    left.reset();
                }));
                workload.finish();
            }
            node.detach(volume);
        }
    }

    private interface Fault {
        void strike() throws IOException;
    }

    private static String pauses(Workload workload, int rounds, Fault fault) throws IOException {
        var millis = new ArrayList<Double>();
        workload.longestPause();
        for (int round = 0; round < rounds; round++) {
            fault.strike();
            millis.add(workload.longestPause().toNanos() / 1e6);
        }
        return spread(millis);
    }

    @Test
    void loopOverTlsAgainstANullBackend(@TempDir(factory = InRam.class) Path ram) throws IOException {
        try (var target = target(ram, 1);
                var node = node();
                var loops = EventLoops.start("null", 1)) {
            String ours = attachAll(node, target).getFirst().getDevicePath();
            var spec = new DeviceSpec(
                    UUID.randomUUID(), Array.NAMESPACE_BYTES, 4096, false, List.of((IoEventLoop) loops.next()));
            BlockDevice nothing = new LoopFrontend(Deposits.none())
                    .create(spec, _ -> request -> request.complete(BlockRequest.Result.OK));
            try {
                compare(
                        machine,
                        "loop over TLS ÷ null backend",
                        ours,
                        nothing.path().toString());
            } finally {
                nothing.remove();
            }
        }
    }

    @Test
    void writeLogWithTheTargetInRam(@TempDir(factory = InRam.class) Path ram) throws IOException {
        writeLogAgainstNone("in RAM", ram);
    }

    @Test
    void writeLogWithTheTargetOnTheDisk() throws IOException {
        writeLogAgainstNone("on " + Files.getFileStore(folder).type(), folder);
    }

    private void writeLogAgainstNone(String where, Path storage) throws IOException {
        try (var target = target(storage, 2);
                var logging = node("logging");
                var plain = node("plain", "--write-log", 0)) {
            List<UUID> namespaces = target.namespaces();
            Volume with = logging.attach(logging.route(target.port, 1, key), namespaces.getFirst());
            Volume without = plain.attach(plain.route(target.port, 1, key), namespaces.getLast());
            for (String size : List.of("4k", "128k")) {
                alternate(
                        "write log ÷ none, target " + where + ", " + size + " randwrite",
                        () -> iops(machine, with.getDevicePath(), "randwrite", size, 32),
                        () -> iops(machine, without.getDevicePath(), "randwrite", size, 32));
            }
        }
    }

    /// The log is all the shared memory that the engine has. Linux keeps no peak of that, so it is sampled.
    @Test
    void writeLogMemoryWithEightBusyVolumes() throws Exception {
        try (var target = target(8);
                var node = node()) {
            List<List<String>> jobs = attachAll(node, target).stream()
                    .map(volume -> job(volume.getDevicePath()))
                    .toList();
            for (String size : List.of("4k", "128k")) {
                long peak = 0;
                try (Running load = machine.command(fio("randwrite", size, 32), "--runtime=15", jobs)
                        .start()) {
                    while (load.isAlive()) {
                        peak = Math.max(peak, node.status("RssShmem"));
                        Thread.sleep(10);
                    }
                    load.awaitExit().orFail();
                }
                report("write log at its peak, 8 volumes, " + size + " randwrite", "%.1f MiB".formatted(peak / 1024.0));
            }
        }
    }

    @Test
    void aQuietVolumeBesideABusyOne() throws IOException {
        try (var target = target(2);
                var node = node()) {
            List<Volume> volumes = attachAll(node, target);
            String quiet = volumes.getFirst().getDevicePath();
            iops(machine, quiet, "randread", 1);
            double alone = iops(machine, quiet, "randread", 1);
            for (String pattern : List.of("read", "write")) {
                try (Running _ = machine.command(
                                fio(pattern, "128k", 256),
                                "--runtime=1h",
                                job(volumes.getLast().getDevicePath()))
                        .start()) {
                    iops(machine, quiet, "randread", 1);
                    report(
                            "a read at depth 1, alone and beside a flood of " + pattern + "s",
                            "%.2f ms, %.2f ms".formatted(1000 / alone, 1000 / iops(machine, quiet, "randread", 1)));
                }
            }
        }
    }

    @Test
    void ublkAgainstTheKernelsHostInTheGuest() throws IOException {
        Machine.InGuest guest = Machine.guest();
        try (var nvmet = new Nvmet(guest.guest());
                var node = new Node(guest, folder)) {
            UUID namespace = nvmet.addNamespace(64 << 20, 4096).uuid();
            Endpoint port = nvmet.listen().endpoint();
            Volume ours = node.attach(node.request(node.route(nvmet.nqn(), List.of(port)), namespace)
                    .setSingleWriter(false));
            try (var kernel = new KernelHost(guest.guest())) {
                KernelHost.Controller controller = kernel.connect(port, nvmet.nqn());
                Patience.eventually().until(() -> !controller.devices().isEmpty());
                compare(
                        guest,
                        "ublk ÷ the kernel's host",
                        ours.getDevicePath(),
                        controller.devices().getFirst());
            }
            node.detach(ours);
        }
    }

    private static void compare(Machine machine, String title, String device, String baseline) {
        for (String pattern : List.of("randwrite", "randread")) {
            alternate(
                    title + ", " + pattern,
                    () -> iops(machine, device, pattern, 32),
                    () -> iops(machine, baseline, pattern, 32));
        }
    }

    private static void alternate(String title, DoubleSupplier iops, DoubleSupplier baseline) {
        for (int round = 0; round < WARM_UP_ROUNDS; round++) {
            var _ = iops.getAsDouble();
            var _ = baseline.getAsDouble();
        }
        var ratios = new ArrayList<Double>();
        var rates = new ArrayList<Double>();
        for (int round = 0; round < ROUNDS; round++) {
            rates.add(iops.getAsDouble());
            ratios.add(rates.getLast() / baseline.getAsDouble());
        }
        report(title, spread(ratios) + "; IOPS " + spread(rates));
    }

    private static List<String> fio(String pattern, String blockSize, int depth) {
        return List.of(
                "fio",
                "--direct=1",
                "--ioengine=libaio",
                "--time_based",
                "--runtime=3",
                "--size=64m",
                "--minimal",
                "--rw=" + pattern,
                "--bs=" + blockSize,
                "--iodepth=" + depth);
    }

    private static List<String> job(String device) {
        return List.of("--name=job", "--filename=" + device);
    }

    private static double iops(Machine machine, String device, String pattern, int depth) {
        return iops(machine, device, pattern, "4k", depth);
    }

    private static double iops(Machine machine, String device, String pattern, String blockSize, int depth) {
        String[] fields =
                machine.run(fio(pattern, blockSize, depth), job(device)).split(";", -1);
        int readIops = 7;
        int writeIops = 48;
        return Double.parseDouble(fields[readIops]) + Double.parseDouble(fields[writeIops]);
    }

    private static String spread(List<Double> samples) {
        var sorted = new ArrayList<>(samples);
        Collections.sort(sorted);
        return "median %.2f (%.2f to %.2f)"
                .formatted(sorted.get(sorted.size() / 2), sorted.getFirst(), sorted.getLast());
    }

    private static void report(String measure, String figure) {
        System.out.println(measure + ": " + figure);
    }
}
