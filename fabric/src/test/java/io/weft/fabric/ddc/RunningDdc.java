package io.weft.fabric.ddc;

import io.weft.fabric.core.Limits;
import io.weft.fabric.core.Server;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/// A DDC on loopback, for a subsystem that is only a name and a host list.
public final class RunningDdc implements AutoCloseable {
    public static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:array");
    public static final Endpoint ANY_PORT = Endpoint.tcp("127.0.0.1", 0);

    final Ddc ddc;
    private final Set<Nqn> admitted = ConcurrentHashMap.newKeySet();
    private final Server server;
    private Registrations registrations;

    public RunningDdc(ControllerTls tls) {
        server = new Server(1, tls, Limits.DEFAULT);
        ddc = new Ddc(SUBSYSTEM, tls.mode(), admitted::contains);
        server.serve(ddc);
    }

    public RunningDdc() {
        this(ControllerTls.DISABLED);
    }

    public static ConnectOptions plain(Nqn host) {
        return ConnectOptions.of(HostIdentity.of(host), HostTls.DISABLED);
    }

    public RunningDdc registering(RegistrationOptions options, Path state) throws IOException {
        registrations = new Registrations(ddc, options, state);
        return this;
    }

    public RunningDdc listen(Endpoint... ports) throws IOException {
        for (Endpoint port : ports) {
            server.listen(port);
        }
        ddc.publish(server.endpoints());
        if (registrations != null) {
            registrations.start(endpoint());
        }
        return this;
    }

    public RunningDdc admit(Nqn host, boolean allowed) {
        if (allowed) {
            admitted.add(host);
        } else {
            admitted.remove(host);
        }
        ddc.changed();
        return this;
    }

    public Endpoint endpoint() {
        return endpoints().getFirst();
    }

    public List<Endpoint> endpoints() {
        return server.endpoints();
    }

    @Override
    public void close() throws IOException {
        if (registrations != null) {
            registrations.close();
        }
        server.close();
    }
}
