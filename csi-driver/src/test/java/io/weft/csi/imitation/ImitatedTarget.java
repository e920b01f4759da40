package io.weft.csi.imitation;

import io.weft.csi.engine.simulation.ModelReservation;
import io.weft.nvme.Nqn;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;

/// Another's target, imitated in memory on loopback from what its source and its manuals say.
final class ImitatedTarget implements AutoCloseable {
    /// As nvmet allows, without `nqn.`.
    static final Nqn NQN = new Nqn("lab-storage");

    static final String CEPH = "Ceph bdev Controller";

    final List<ImitatedNamespace> namespaces =
            IntStream.rangeClosed(1, 3).mapToObj(ImitatedNamespace::new).toList();
    final List<ImitatedPort> ports = new ArrayList<>();
    private final EventLoops loop = EventLoops.start("imitation", 1);

    private ImitatedTarget(String model, int portCount, boolean sharesReservations) throws IOException {
        var shared = new ConcurrentHashMap<Integer, ModelReservation>();
        while (ports.size() < portCount) {
            ports.add(new ImitatedPort(loop, namespaces, sharesReservations ? shared : new ConcurrentHashMap<>()));
        }
        callItself(model);
    }

    static ImitatedTarget plain() throws IOException {
        return new ImitatedTarget("Plain", 1, true);
    }

    /// Each gateway keeps reservations of its own, and only the second gives access.
    static ImitatedTarget cephGateways() throws IOException {
        var target = new ImitatedTarget(CEPH, 2, false);
        target.port(0).access = State.INACCESSIBLE;
        return target;
    }

    /// Two I/O queues for a host. The first port is on a node that is not told to show the namespaces, and the second
    /// on their owner's partner.
    static ImitatedTarget ontap() throws IOException {
        var target = new ImitatedTarget("NetApp ONTAP Controller", 3, true);
        target.ports.forEach(port -> port.queues = 2);
        target.port(0).showsNamespaces = false;
        target.port(1).access = State.NON_OPTIMIZED;
        return target;
    }

    void callItself(String model) {
        ports.forEach(port -> port.identity.names(NQN, model, "1", "1"));
    }

    ImitatedPort port(int index) {
        return ports.get(index);
    }

    ImitatedNamespace namespace() {
        return namespaces.getFirst();
    }

    void failOverTo(int index) {
        ports.forEach(port -> port.announce(State.INACCESSIBLE));
        port(index).announce(State.OPTIMIZED);
    }

    void losePower() {
        namespaces.forEach(ImitatedNamespace::losePower);
        ports.forEach(ImitatedPort::dropConnections);
    }

    @Override
    public void close() {
        ports.forEach(ImitatedPort::close);
        loop.close();
    }
}
