package io.weft.fabric.target;

import io.weft.fabric.core.Association;
import io.weft.fabric.core.ControllerLogic;
import io.weft.fabric.core.Subsystem;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/// The target's NVM subsystem: what its controllers share.
final class StorageSubsystem implements Subsystem, AutoCloseable {
    private static final Path BOOT_ID = Path.of("/proc/sys/kernel/random/boot_id");

    /// This many commands can wait for the disk at once.
    private static final int WORKERS = 32;

    final HostList hosts;
    final PortStates portStates;
    final NamespaceStore store;
    final String serial;
    final long unsafeShutdowns;
    final ExecutorService workers;

    private final Nqn nqn;
    private final Catalog catalog;
    private final Supplier<List<Endpoint>> ports;
    private final Set<StorageController> controllers = ConcurrentHashMap.newKeySet();

    StorageSubsystem(TargetOptions options, Catalog catalog, Supplier<List<Endpoint>> ports) throws IOException {
        this.catalog = catalog;
        this.ports = ports;
        nqn = options.nqn;
        hosts = HostList.of(options);
        portStates = new PortStates(options.ports.size());
        serial = catalog.serial();
        long capacity = options.capacityBytes.orElse(
                Files.getFileStore(options.stateDirectory).getTotalSpace());
        store = new NamespaceStore(
                catalog, options.stateDirectory.resolve("namespaces"), capacity, this::namespaceChanged);
        try {
            store.load();
            store.createInitial(options.initialNamespaces, options.blockBytes);
            unsafeShutdowns = catalog.startRunning(Files.readString(BOOT_ID).strip());
        } catch (IOException | RuntimeException e) {
            store.close();
            throw e;
        }
        var pool = new ThreadPoolExecutor(
                WORKERS,
                WORKERS,
                30,
                TimeUnit.SECONDS,
                new LinkedBlockingQueue<>(),
                Thread.ofPlatform().name("disk-", 1).daemon().factory());
        pool.allowCoreThreadTimeOut(true);
        workers = pool;
    }

    @Override
    public Nqn nqn() {
        return nqn;
    }

    @Override
    public boolean isDiscovery() {
        return false;
    }

    @Override
    public ControllerLogic admit(Association association) throws StatusException {
        if (!isAdmitted(association)) {
            throw new StatusException(
                    Status.CONNECT_INVALID_HOST, association.host().nqn() + " is not in the host list");
        }
        int port = PortStates.indexOf(association.local(), ports.get());
        if (port < 0) {
            throw new StatusException(Status.CONNECT_CONTROLLER_BUSY, "the port is still opening");
        }
        var controller = new StorageController(this, association, port);
        controllers.add(controller);
        return controller;
    }

    private boolean isAdmitted(Association association) {
        return hosts.admits(association.host().nqn(), association.isProven());
    }

    void dropUnlistedHosts() {
        controllers.stream()
                .map(controller -> controller.association)
                .filter(association -> !isAdmitted(association))
                .forEach(association -> association.close("the host is no longer in the host list"));
    }

    void left(StorageController controller) {
        controllers.remove(controller);
    }

    List<Integer> controllerIds() {
        return controllers.stream()
                .map(controller -> controller.association.id())
                .sorted()
                .toList();
    }

    private void namespaceChanged(int nsid) {
        controllers.forEach(controller -> controller.namespaceChanged(nsid));
    }

    void setAccessState(int port, State state) {
        portStates.set(port, state);
        controllers.stream()
                .filter(controller -> controller.port == port)
                .forEach(controller -> controller.association.raise(Notice.ASYMMETRIC_ACCESS_CHANGED));
    }

    /// Call it once no controller is left.
    @Override
    public void close() throws IOException {
        workers.shutdown();
        boolean flushed = false;
        try {
            store.flush();
            flushed = true;
        } finally {
            store.close();
            catalog.stopRunning(flushed);
        }
    }
}
