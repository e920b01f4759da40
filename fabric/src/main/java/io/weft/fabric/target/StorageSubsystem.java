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
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;

/// The target's NVM subsystem: what its controllers share.
final class StorageSubsystem implements Subsystem, AutoCloseable {
    final HostList hosts;
    final PortStates portStates;
    final Store store;
    final Namespaces namespaces;

    private final Nqn nqn;
    private final Supplier<List<Endpoint>> ports;
    private final Set<StorageController> controllers = ConcurrentHashMap.newKeySet();

    /// On files.
    StorageSubsystem(TargetOptions options, Catalog catalog, Supplier<List<Endpoint>> ports) throws IOException {
        this(options, new FileStore(options.stateDirectory, catalog), ports);
    }

    /// Takes over `store`, also if it fails.
    StorageSubsystem(TargetOptions options, Store store, Supplier<List<Endpoint>> ports) throws IOException {
        this.store = store;
        this.ports = ports;
        nqn = options.nqn;
        hosts = HostList.of(options);
        portStates = new PortStates(options.ports.size());
        try {
            long capacity = options.capacityBytes.orElse(store.capacityBytes());
            namespaces = new Namespaces(store, capacity, this::namespaceChanged);
            namespaces.createInitial(options.initialNamespaces, options.blockBytes);
        } catch (IOException | RuntimeException e) {
            try (store) {
                throw e;
            }
        }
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
        try (store) {
            namespaces.close();
        }
    }
}
