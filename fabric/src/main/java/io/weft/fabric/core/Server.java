package io.weft.fabric.core;

import io.weft.fabric.core.internal.Peers;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.rdma.RdmaPort;
import io.weft.nvme.tcp.Kickstart;
import io.weft.nvme.tcp.TcpPort;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.transport.Port;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;

/// Serves subsystems on ports. Add the subsystems, then listen.
public final class Server implements AutoCloseable {
    private final EventLoops loops;
    private final ControllerTls tls;
    private final Connections connections;
    private final Associations associations;
    private final KeySource.Subscription keyChanges;
    private final List<Port> ports = new CopyOnWriteArrayList<>();

    public Server(int threads, ControllerTls tls, Limits limits) {
        this(threads, tls, limits, Peers.NONE);
    }

    /// For a subsystem that other processes serve too. It is for Weft's own use.
    public Server(int threads, ControllerTls tls, Limits limits, Peers peers) {
        this.tls = tls;
        loops = EventLoops.start("serve", threads);
        connections = new Connections(limits);
        associations = new Associations(limits, peers);
        keyChanges = tls.onKeysChanged(this::dropRetiredKeys);
    }

    public void serve(Subsystem subsystem) {
        associations.serve(subsystem);
    }

    /// Opens a port, and returns its address with the number that was chosen if that was 0.
    public Endpoint listen(Endpoint endpoint) throws IOException {
        return listen(endpoint, null);
    }

    /// The same, for a port that also answers kickstart requests.
    public Endpoint listen(Endpoint endpoint, Kickstart.@Nullable Handler kickstart) throws IOException {
        Port port = switch (endpoint.transport()) {
            case TCP -> TcpPort.open(loops, endpoint, tls, kickstart, this::accept);
            case RDMA -> listenForRdma(endpoint);
        };
        ports.add(port);
        return port.endpoint();
    }

    private Port listenForRdma(Endpoint endpoint) throws IOException {
        if (tls.mode() == TlsMode.REQUIRED || tls.auth().requiresConcatenation()) {
            throw new BadInputException(
                    "TLS is required, and " + endpoint + " cannot have it; listen on TCP, or stop requiring TLS");
        }
        var sizes = new RdmaPort.Limits(Association.MAX_IO_QUEUES, Queue.MAX_ENTRIES, Queue.MAX_IN_CAPSULE_BYTES);
        return RdmaPort.open(loops, endpoint, sizes, this::accept);
    }

    /// The open ports, in the order in which they were opened.
    public List<Endpoint> endpoints() {
        return ports.stream().map(Port::endpoint).toList();
    }

    private ControllerLink.Listener accept(ControllerLink link) {
        connections.add(link);
        return new Queue(link, connections, associations, tls);
    }

    private void dropRetiredKeys() {
        connections.closeIf(
                link -> link.tls().filter(session -> !tls.stillAccepts(session)).isPresent(), "its key was retired");
    }

    /// Stops listening, ends every association, and waits a bounded time for commands in progress.
    @Override
    public void close() {
        keyChanges.close();
        ports.forEach(Port::close);
        associations.closeAll();
        loops.close();
    }
}
