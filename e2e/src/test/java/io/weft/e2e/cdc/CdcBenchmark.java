package io.weft.e2e.cdc;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.weft.e2e.Ports;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryWatcher;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoningClient;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// A CDC with 5,000 hosts connected over TLS, 10,000 ports and 5,000 zones, against one of a tenth of that size.
///
/// Each zone holds four hosts and a subsystem of two ports. A change adds a subsystem to one zone or takes it out
/// again, and is timed from before the manager encodes the ZoneGroup until the last of the four has read its new log.
class CdcBenchmark {
    private static final int HOSTS = Integer.getInteger("weft.cdc.hosts", 5000);
    private static final int CHANGES = Integer.getInteger("weft.cdc.changes", 300);
    private static final int HOSTS_IN_A_ZONE = 4;
    private static final int PORTS_SEEN = 2 * HOSTS_IN_A_ZONE;
    private static final int CONNECTING_AT_ONCE = 64;
    private static final Duration PATIENCE = Duration.ofMinutes(5);

    /// As the operator spreads its zones.
    private static final int GROUPS = 32;

    private record Latency(double medianMillis, double p99Millis) {
        @Override
        public String toString() {
            return "median %.1f ms, p99 %.1f ms".formatted(medianMillis, p99Millis);
        }
    }

    /// @param build the CDC's processor time from listening until every host has its log
    private record Figures(long peakMib, Duration build, Latency spread, Latency oneGroup) {}

    @Test
    void fiveThousandHosts(@TempDir Path directory) throws Exception {
        Figures tenth = measure(HOSTS / 10, directory.resolve("tenth"));
        Figures full = measure(HOSTS, directory.resolve("full"));

        assertThat(full.peakMib).isLessThan(1024);
        assertThat(full.spread.p99Millis).isLessThan(250);
        assertThat(full.oneGroup.p99Millis).isLessThan(250);
        assertThat(full.peakMib).isLessThan(12 * tenth.peakMib);
        assertThat(full.build).isLessThan(tenth.build.multipliedBy(12));
        assertThat(full.oneGroup.medianMillis).isLessThan(12 * tenth.oneGroup.medianMillis);
    }

    private static Figures measure(int hosts, Path directory) throws Exception {
        try (var fabric = new Fabric(hosts, directory)) {
            Duration idle = fabric.processorTime();
            fabric.registerPorts();
            fabric.zone(GROUPS);
            fabric.connectHosts();
            Duration build = fabric.report(
                    "processor time to build", fabric.processorTime().minus(idle));
            Latency spread = fabric.report("a change in one of " + GROUPS + " groups", fabric.change(GROUPS));
            fabric.zone(1);
            Latency oneGroup = fabric.report("a change in the only group", fabric.change(1));
            long peak = fabric.peakMib();
            fabric.report("from a restart until every host has its log", fabric.restart());
            return new Figures(Math.max(peak, fabric.peakMib()), build, spread, oneGroup);
        }
    }

    private static final class Fabric implements AutoCloseable {
        private final ConfiguredKey key = ConfiguredKey.generate();
        private final Endpoint endpoint = Endpoint.tcp("127.0.0.1", Ports.free());
        private final List<DiscoveryWatcher> watchers = new ArrayList<>();
        private final Semaphore logsRead = new Semaphore(0);
        private final AtomicIntegerArray portsSeen;
        private final int size;
        private final Path directory;
        private final DiscoveryClient manager;
        private final ZoningClient zoning;
        private Running cdc;

        Fabric(int size, Path directory) throws IOException {
            this.size = size;
            this.directory = directory;
            portsSeen = new AtomicIntegerArray(size);
            Files.writeString(Files.createDirectories(directory.resolve("keys")).resolve("psk"), key.reveal());
            cdc = start();
            manager = DiscoveryClient.connect(endpoint, options(Versioned.MANAGER));
            zoning = new ZoningClient(manager.controller());
        }

        private Running start() {
            return Weft.serve(
                    "cdc",
                    "--listen",
                    endpoint.authority(),
                    "--keys",
                    directory.resolve("keys"),
                    "--manager",
                    Versioned.MANAGER,
                    Scrape.FLAG,
                    "--state-dir",
                    directory.resolve("state"));
        }

        private ConnectOptions options(Nqn host) {
            return ConnectOptions.of(HostIdentity.of(host), HostTls.required(key))
                    .withKeepAlive(Duration.ofSeconds(30))
                    .withConnectTimeout(Duration.ofMinutes(1));
        }

        private Nqn host(int index) {
            return Nqn.of(new UUID(1, index % size));
        }

        private Nqn subsystem(int index) {
            return new Nqn("nqn.2026-01.com.example:array-" + index % size);
        }

        void registerPorts() throws IOException {
            List<DiscoveryEntry> ports = IntStream.range(0, 2 * size)
                    .mapToObj(i -> DiscoveryEntry.subsystem(
                            subsystem(i / 2), Endpoint.tcp("2001:db8::%x".formatted(i), 4420), 1 + i % 2))
                    .toList();
            manager.send(Dim.register(Entity.of(Entity.Type.DDC, Versioned.MANAGER, "benchmark"), ports));
        }

        private Zone zone(int index, boolean widened) {
            var members = new ArrayList<ZoneMember>();
            IntStream.range(0, HOSTS_IN_A_ZONE).forEach(i -> members.add(ZoneMember.host(host(index + i))));
            members.add(ZoneMember.subsystem(subsystem(index)));
            if (widened) {
                members.add(ZoneMember.subsystem(subsystem(index + size / 2)));
            }
            return new Zone("zone-" + index, members);
        }

        private ZoneGroup group(int number, int groups, int widened) {
            List<Zone> zones = IntStream.iterate(number, i -> i < size, i -> i + groups)
                    .mapToObj(i -> zone(i, i == widened))
                    .toList();
            return new ZoneGroup(new ZoneGroupId(Versioned.MANAGER, "group-" + number), zones);
        }

        /// Puts the zones into so many groups, with no moment in which a zone is in none.
        void zone(int groups) throws IOException {
            for (int number = 0; number < GROUPS; number++) {
                ZoneGroup group = group(number, groups, -1);
                if (number < groups) {
                    zoning.put(group);
                } else {
                    zoning.remove(group.id());
                }
            }
        }

        void connectHosts() throws InterruptedException, IOException {
            for (int i = 0; i < size; i++) {
                int index = i;
                watchers.add(DiscoveryWatcher.startAsHost(endpoint, () -> options(host(index)), "host-" + i, log -> {
                    portsSeen.set(index, log.size());
                    logsRead.release();
                }));
                awaitLogs(i < CONNECTING_AT_ONCE ? 0 : 1);
            }
            awaitLogs(Math.min(size, CONNECTING_AT_ONCE));
            assertThat(IntStream.range(0, size).map(portsSeen::get)).containsOnly(PORTS_SEEN);
            assertThat(Scrape.value(cdc, "weft_cdc_connections")).isEqualTo(size + 1);
            assertThat(Scrape.value(cdc, "weft_cdc_entries{role=\"host\"}")).isEqualTo(size);
            assertThat(Scrape.value(cdc, "weft_cdc_zones")).isEqualTo(size);
        }

        Latency change(int groups) throws IOException, InterruptedException {
            long noticesBefore = Scrape.value(cdc, "weft_cdc_notices_total");
            var random = new Random(8010);
            double[] millis = new double[CHANGES / 2 * 2];
            for (int i = 0; i < millis.length; i += 2) {
                int index = random.nextInt(size);
                millis[i] = time(group(index % groups, groups, index), index, PORTS_SEEN + 2);
                millis[i + 1] = time(group(index % groups, groups, -1), index, PORTS_SEEN);
            }
            assertThat(Scrape.value(cdc, "weft_cdc_notices_total") - noticesBefore)
                    .as("no other host was told")
                    .isEqualTo((long) HOSTS_IN_A_ZONE * millis.length);
            Arrays.sort(millis);
            return new Latency(millis[millis.length / 2], millis[(int) Math.ceil(0.99 * millis.length) - 1]);
        }

        private double time(ZoneGroup group, int zone, int expectedPorts) throws IOException, InterruptedException {
            long start = System.nanoTime();
            zoning.put(group);
            awaitLogs(HOSTS_IN_A_ZONE);
            double millis = (System.nanoTime() - start) / 1e6;
            assertThat(IntStream.range(zone, zone + HOSTS_IN_A_ZONE).map(i -> portsSeen.get(i % size)))
                    .containsOnly(expectedPorts);
            return millis;
        }

        Duration restart() {
            cdc.kill();
            await().atMost(PATIENCE).until(() -> watchers.stream().noneMatch(DiscoveryWatcher::isCurrent));
            long start = System.nanoTime();
            cdc = start();
            await().atMost(PATIENCE).until(() -> watchers.stream().allMatch(DiscoveryWatcher::isCurrent));
            return Duration.ofMillis(TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start));
        }

        private void awaitLogs(int count) throws InterruptedException {
            assertThat(logsRead.tryAcquire(count, PATIENCE.toSeconds(), TimeUnit.SECONDS))
                    .as("%d logs were read", count)
                    .isTrue();
        }

        <T> T report(String what, T figure) throws IOException {
            double load = ManagementFactory.getOperatingSystemMXBean().getSystemLoadAverage();
            System.out.printf("%d hosts, %s: %s (peak %d MiB, load %.1f)%n", size, what, figure, peakMib(), load);
            return figure;
        }

        Duration processorTime() {
            return ProcessHandle.of(cdc.pid())
                    .flatMap(process -> process.info().totalCpuDuration())
                    .orElseThrow();
        }

        /// The most that was ever resident.
        long peakMib() throws IOException {
            return Files.readAllLines(Path.of("/proc/" + cdc.pid() + "/status")).stream()
                    .filter(line -> line.startsWith("VmHWM:"))
                    .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")) >> 10)
                    .sum();
        }

        @Override
        public void close() {
            watchers.forEach(DiscoveryWatcher::close);
            manager.close();
            cdc.close();
        }
    }
}
