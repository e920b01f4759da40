package io.weft.fabric.target;

import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.core.Limits;
import io.weft.fabric.core.Server;
import io.weft.fabric.ddc.Ddc;
import io.weft.fabric.ddc.RegistrationOptions;
import io.weft.fabric.ddc.Registrations;
import io.weft.fabric.target.internal.CopyProgress;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Consumer;

/// A running storage target: one NVM subsystem and its discovery controller, on the same ports.
public final class Target implements AutoCloseable {
    private interface Part {
        void close() throws IOException;
    }

    /// Closed from the last opened to the first.
    private final Deque<Part> parts = new ArrayDeque<>();

    private final Server server;
    private final StorageSubsystem subsystem;

    public static Target start(TargetOptions options) throws IOException {
        if (options.ports.isEmpty()) {
            throw new BadInputException("a target needs a port to listen on");
        }
        if (options.ceph != null && !options.registration.equals(RegistrationOptions.NONE)) {
            throw new BadInputException(
                    "a target on Ceph knows only its own ports, so it deals with no CDC; list all in an NvmeSubsystem");
        }
        return new Target(options);
    }

    /// Copies a stopped target from its files into a pool. It is for Weft's own use.
    public static CopyProgress copyToCeph(Path stateDirectory, CephOptions ceph, Consumer<CopyProgress> listener)
            throws IOException {
        return FilesToCeph.run(stateDirectory, ceph, listener);
    }

    private Target(TargetOptions options) throws IOException {
        try {
            Catalog catalog = null;
            if (options.ceph == null) {
                catalog = Catalog.open(Objects.requireNonNull(options.stateDirectory), options.nqn);
                parts.push(catalog::close);
                subsystem = new StorageSubsystem(options, catalog, this::endpoints);
            } else {
                subsystem = new StorageSubsystem(options, options.ceph, this::endpoints);
            }
            parts.push(subsystem::close);
            server = new Server(options.threads, options.tls, Limits.DEFAULT, subsystem.role);
            parts.push(server::close);

            var ddc = new Ddc(options.nqn, options.tls.mode(), subsystem.hosts::lists);
            parts.push(options.tls.onKeysChanged(() -> {
                subsystem.dropUnlistedHosts();
                ddc.changed();
            })::close);
            Optional<Registrations> registrations =
                    catalog == null ? Optional.empty() : Optional.of(register(ddc, options.registration, catalog));
            server.serve(subsystem);
            server.serve(ddc);
            for (Endpoint port : options.ports) {
                server.listen(port);
            }
            ddc.publish(endpoints());
            if (registrations.isPresent()) {
                registrations.get().start(endpoint());
            }
        } catch (IOException | RuntimeException e) {
            try {
                close();
            } catch (IOException suppressed) {
                e.addSuppressed(suppressed);
            }
            throw e;
        }
    }

    private Registrations register(Ddc ddc, RegistrationOptions options, Catalog catalog) throws IOException {
        Registrations registrations = catalog.reserve.call(() -> new Registrations(ddc, options, catalog.directory));
        parts.push(registrations::close);
        return registrations;
    }

    public List<Endpoint> endpoints() {
        return server.endpoints();
    }

    /// The first port.
    public Endpoint endpoint() {
        return endpoints().getFirst();
    }

    /// The UUIDs of the attached namespaces, in the order of their NSIDs.
    public List<UUID> namespaces() {
        return subsystem.role.inventory().records().stream()
                .filter(NamespaceRecord::attached)
                .map(NamespaceRecord::uuid)
                .toList();
    }

    /// Sets the ANA state of one of several [#endpoints], and tells the hosts there.
    public void setAccessState(Endpoint port, State state) {
        int index = endpoints().indexOf(port);
        if (index < 0 || !subsystem.controllers.portStates.areSeveral()) {
            throw new BadInputException(port + " is not one of several ports of this target");
        }
        subsystem.setAccessState(index, state);
    }

    /// Disconnects the hosts and flushes every namespace.
    @Override
    public void close() throws IOException {
        Part part = parts.poll();
        if (part != null) {
            try {
                part.close();
            } finally {
                close();
            }
        }
    }
}
