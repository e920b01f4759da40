package io.weft.fabric.target;

import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.core.Association;
import io.weft.fabric.core.ControllerLogic;
import io.weft.fabric.core.Subsystem;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.List;
import java.util.function.Supplier;

/// The target's NVM subsystem: what its controllers share.
final class StorageSubsystem implements Subsystem, AutoCloseable {
    private interface Casting {
        Role cast(Controllers controllers) throws IOException;
    }

    final HostList hosts;
    final Controllers controllers;
    final Role role;

    private final Nqn nqn;
    private final Supplier<List<Endpoint>> ports;

    /// On files.
    StorageSubsystem(TargetOptions options, Catalog catalog, Supplier<List<Endpoint>> ports) throws IOException {
        this(options, ports, controllers -> new Sole(options, new FileStore(catalog), controllers));
    }

    /// On Ceph.
    StorageSubsystem(TargetOptions options, CephOptions ceph, Supplier<List<Endpoint>> ports) throws IOException {
        this(options, ports, controllers -> Replica.start(options, ceph, controllers));
    }

    private StorageSubsystem(TargetOptions options, Supplier<List<Endpoint>> ports, Casting casting)
            throws IOException {
        this.ports = ports;
        nqn = options.nqn;
        hosts = HostList.of(options);
        controllers = new Controllers(options.ports.size());
        role = casting.cast(controllers);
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
        role.admit();
        var controller = new StorageController(this, association, port);
        controllers.add(controller);
        return controller;
    }

    private boolean isAdmitted(Association association) {
        return hosts.admits(association.host().nqn(), association.isProven());
    }

    void dropUnlistedHosts() {
        controllers.closeIf(association -> !isAdmitted(association), "the host is no longer in the host list");
    }

    boolean reportsAccess() {
        return role.isShared() || controllers.portStates.areSeveral();
    }

    State accessState(int port) {
        return role.serving() == null ? State.INACCESSIBLE : controllers.portStates.get(port);
    }

    void setAccessState(int port, State state) {
        controllers.portStates.set(port, state);
        controllers.accessChanged(changed -> changed == port);
    }

    /// Call it once no controller is left.
    @Override
    public void close() throws IOException {
        role.close();
    }
}
