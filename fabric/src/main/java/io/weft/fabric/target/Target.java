package io.weft.fabric.target;

import io.weft.fabric.core.Limits;
import io.weft.fabric.core.Server;
import io.weft.fabric.ddc.Ddc;
import io.weft.fabric.ddc.Registrations;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.UUID;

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
        return new Target(options);
    }

    private Target(TargetOptions options) throws IOException {
        try {
            Catalog catalog = Catalog.open(options.stateDirectory, options.nqn);
            parts.push(catalog::close);
            subsystem = new StorageSubsystem(options, catalog, this::endpoints);
            parts.push(subsystem::close);
            server = new Server(options.threads, options.tls, Limits.DEFAULT);
            parts.push(server::close);

            var ddc = new Ddc(options.nqn, options.tls.mode(), subsystem.hosts::lists);
            parts.push(options.tls.onKeysChanged(() -> {
                subsystem.dropUnlistedHosts();
                ddc.changed();
            })::close);
            Registrations registrations =
                    catalog.reserve.call(() -> new Registrations(ddc, options.registration, options.stateDirectory));
            parts.push(registrations::close);
            server.serve(subsystem);
            server.serve(ddc);
            for (Endpoint port : options.ports) {
                server.listen(port);
            }
            ddc.publish(endpoints());
            registrations.start(endpoint());
        } catch (IOException | RuntimeException e) {
            try {
                close();
            } catch (IOException suppressed) {
                e.addSuppressed(suppressed);
            }
            throw e;
        }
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
        return subsystem.namespaces.records().stream()
                .filter(NamespaceRecord::attached)
                .map(NamespaceRecord::uuid)
                .toList();
    }

    /// Sets the ANA state of one of several [#endpoints], and tells the hosts there.
    public void setAccessState(Endpoint port, State state) {
        int index = endpoints().indexOf(port);
        if (index < 0 || !subsystem.portStates.areReported()) {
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
