package io.weft.doctor;

import io.weft.nvme.rdma.verbs.Device;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/// Whether a machine can use RDMA. None of it is a failure, because TCP works without.
///
/// @param adapters the devices that the kernel has
/// @param libraryObstacle what keeps rdma-core from loading
/// @param hasConnectionManager whether its device node is there
/// @param usable the devices that rdma-core could open
/// @param lockableBytes how much memory this process may register
public record RdmaChecks(
        List<String> adapters,
        Optional<String> libraryObstacle,
        boolean hasConnectionManager,
        List<Usable> usable,
        long lockableBytes) {
    private static final String SUBJECT = "rdma";
    private static final Path ADAPTERS = Path.of("/sys/class/infiniband");
    private static final Path CONNECTION_MANAGER = Path.of("/dev/infiniband/rdma_cm");
    private static final int CAP_IPC_LOCK = 14;

    /// What eight busy queues register.
    private static final long ENOUGH_LOCKABLE_BYTES = 64L << 20;

    /// A device that rdma-core could open.
    public record Usable(String name, boolean hasActivePort, boolean hasWindows) {}

    public static RdmaChecks ofThisMachine() throws IOException {
        List<Device> devices = List.of();
        Optional<String> obstacle = Optional.empty();
        try {
            devices = Device.all();
        } catch (IOException e) {
            obstacle = Optional.ofNullable(e.getMessage());
        }
        var usable = new ArrayList<Usable>();
        for (Device device : devices) {
            usable.add(new Usable(device.name(), hasActivePort(device.name()), device.hasWindows()));
        }
        return new RdmaChecks(namesIn(ADAPTERS), obstacle, Files.exists(CONNECTION_MANAGER), usable, lockLimit());
    }

    private static boolean hasActivePort(String adapter) throws IOException {
        Path ports = ADAPTERS.resolve(adapter, "ports");
        for (String port : namesIn(ports)) {
            if (Files.readString(ports.resolve(port, "state")).contains("ACTIVE")) {
                return true;
            }
        }
        return false;
    }

    private static List<String> namesIn(Path directory) throws IOException {
        if (!Files.isDirectory(directory)) {
            return List.of();
        }
        try (Stream<Path> entries = Files.list(directory)) {
            return entries.map(entry -> entry.getFileName().toString()).sorted().toList();
        }
    }

    private static long lockLimit() throws IOException {
        long capabilities =
                Long.parseUnsignedLong(wordAfter("/proc/self/status", "CapEff:").orElse("0"), 16);
        return wordAfter("/proc/self/limits", "Max locked memory")
                .filter(limit -> !limit.equals("unlimited") && (capabilities & (1L << CAP_IPC_LOCK)) == 0)
                .map(Long::parseLong)
                .orElse(Long.MAX_VALUE);
    }

    private static Optional<String> wordAfter(String file, String label) throws IOException {
        List<String> lines = Files.exists(Path.of(file)) ? Files.readAllLines(Path.of(file)) : List.of();
        return lines.stream()
                .filter(line -> line.startsWith(label))
                .map(line -> line.substring(label.length()).strip().split("\\s", 2)[0])
                .findFirst();
    }

    public List<Finding> findings() {
        if (adapters.isEmpty()) {
            String also = libraryObstacle.map(obstacle -> ", and " + obstacle).orElse("");
            return List.of(Finding.ok(SUBJECT, "TCP only: the kernel has no RDMA device" + also));
        }
        if (libraryObstacle.isPresent()) {
            return List.of(Finding.warning(SUBJECT, libraryObstacle.get()));
        }
        if (!hasConnectionManager) {
            return List.of(Finding.warning(
                    SUBJECT, CONNECTION_MANAGER + " is missing; load rdma_ucm, and give a container /dev/infiniband"));
        }
        var findings = new ArrayList<>(adapters.stream().map(this::judge).toList());
        if (lockableBytes < ENOUGH_LOCKABLE_BYTES) {
            findings.add(Finding.warning(
                    SUBJECT,
                    "only " + lockableBytes / 1024 + " KiB may be locked; raise 'ulimit -l' or grant CAP_IPC_LOCK"));
        }
        return findings;
    }

    private Finding judge(String adapter) {
        Usable device = usable.stream()
                .filter(candidate -> candidate.name().equals(adapter))
                .findAny()
                .orElse(null);
        if (device == null) {
            return Finding.warning(
                    SUBJECT,
                    adapter + " cannot be opened; install ibverbs-providers, and check /dev/infiniband/uverbs*");
        }
        if (!device.hasActivePort()) {
            return Finding.warning(SUBJECT, adapter + " has no active port; see 'rdma link'");
        }
        return device.hasWindows()
                ? Finding.ok(SUBJECT, adapter + ", with memory windows")
                : Finding.warning(SUBJECT, adapter + " has no memory windows, so each transfer costs a registration");
    }
}
