package io.weft.fabric.ddc;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.fabric.core.Association;
import io.weft.fabric.core.ControllerLogic;
import io.weft.fabric.core.Subsystem;
import io.weft.fabric.discovery.DiscoveryController;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.net.InetAddress;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/// The discovery subsystem of one NVM subsystem. Anyone may connect to it, but it shows the subsystem only to the
/// hosts that may connect to that, and to the CDCs that may pull.
public final class Ddc implements Subsystem {
    private final Nqn subsystem;
    private final Nqn nqn;
    private final TlsMode tls;
    private final Predicate<Nqn> admits;
    private final Set<Nqn> cdcs = ConcurrentHashMap.newKeySet();
    private final Set<Visitor> visitors = ConcurrentHashMap.newKeySet();
    private final HostRecords hosts = new HostRecords(this::isConnected);
    private volatile @Nullable Ports ports;
    private volatile boolean withdrawn;

    /// A DDC that turns everyone away until [#publish].
    ///
    /// @param tls what the subsystem's ports ask of a host
    /// @param admits whether the subsystem would let a host connect now; call [#changed] when its answers change
    public Ddc(Nqn subsystem, TlsMode tls, Predicate<Nqn> admits) {
        this.subsystem = subsystem;
        this.nqn = Nqn.of(UUID.nameUUIDFromBytes(("discovery " + subsystem).getBytes(UTF_8)));
        this.tls = tls;
        this.admits = admits;
    }

    /// Starts to list the subsystem at these ports, whose IDs count from 1.
    public void publish(List<Endpoint> listening) throws IOException {
        ports = new Ports(subsystem, listening, tls);
        changed();
    }

    /// Sends an event to each connection whose logs now differ.
    public void changed() {
        visitors.forEach(Visitor::refresh);
    }

    @Override
    public Nqn nqn() {
        return nqn;
    }

    @Override
    public boolean isDiscovery() {
        return true;
    }

    @Override
    public ControllerLogic admit(Association association) throws StatusException {
        if (ports == null) {
            // A reader would take a log with some of the ports missing to mean that they are gone.
            throw new StatusException(Status.CONNECT_CONTROLLER_BUSY, "the target is still starting");
        }
        var visitor = new Visitor(this, association);
        visitors.add(visitor);
        visitor.refresh();
        return new DiscoveryController(DiscoveryController.Type.DDC, nqn, association, visitor);
    }

    Nqn subsystem() {
        return subsystem;
    }

    /// Lets a CDC read both logs whole, and register hosts.
    void trust(Nqn cdc) {
        if (cdcs.add(cdc)) {
            changed();
        }
    }

    void distrust(Nqn cdc) {
        if (cdcs.remove(cdc)) {
            changed();
        }
    }

    boolean trusts(Nqn reader) {
        return cdcs.contains(reader);
    }

    /// Empties the log that CDCs pull, which is how they come to deregister the subsystem.
    void withdraw() {
        withdrawn = true;
        changed();
    }

    boolean isConnected(Nqn host) {
        return visitors.stream().anyMatch(visitor -> visitor.host().equals(host));
    }

    /// The ports, with `local` standing in for a wildcard address.
    List<DiscoveryEntry> ports(InetAddress local) {
        Ports published = ports;
        return published == null ? List.of() : published.seenFrom(local);
    }

    List<DiscoveryEntry> portsFor(Nqn reader, InetAddress local) {
        boolean visible = trusts(reader) ? !withdrawn : admits.test(reader);
        return visible ? ports(local) : List.of();
    }

    List<DiscoveryEntry> hostsFor(Nqn reader) {
        return hosts.entries().stream()
                .filter(entry -> trusts(reader) || entry.nqn().equals(reader))
                .toList();
    }

    void manage(Nqn sender, Dim dim) throws StatusException {
        if (!dim.entity().registersHosts()) {
            throw new StatusException(Status.INVALID_FIELD, "subsystems register with a CDC, not with a DDC");
        }
        boolean itself = dim.entries().stream().allMatch(entry -> entry.nqn().equals(sender));
        if (!trusts(sender) && !(itself && admits.test(sender))) {
            throw new StatusException(Status.OPERATION_DENIED, "only an admitted host registers, and only itself");
        }
        hosts.apply(sender, dim);
        changed();
    }

    void left(Visitor visitor) {
        visitors.remove(visitor);
    }
}
