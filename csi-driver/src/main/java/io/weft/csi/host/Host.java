package io.weft.csi.host;

import io.grpc.Status;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeHost.SealedKey;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.VolumeHandle;
import io.weft.crds.source.Resources;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.Way;
import io.weft.nvme.text.Printable;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// What this host knows of the fabric before it connects to anything: the subsystems, and its keys for them.
public record Host(Self self, Resources resources, Membership membership) {
    private static final Logger log = LoggerFactory.getLogger(Host.class);

    /// Tells the administrator of something that happened on this host: in the log, and as an Event in a cluster.
    ///
    /// @param reason one word in CamelCase
    public void warn(String reason, String message) {
        log.warn("{}: {}", reason, message);
        membership.warn(reason, message);
    }

    public NvmeSubsystem subsystemOf(VolumeHandle handle) {
        return resources.list(NvmeSubsystem.class).stream()
                .filter(subsystem -> handle.isOn(subsystem.nqn()))
                .findFirst()
                .orElseThrow(() -> Calls.refusal(
                        Status.FAILED_PRECONDITION,
                        "no NvmeSubsystem has the NQN " + Printable.quote(handle.subsystem()) + "; create one"));
    }

    public NvmeSubsystem subsystemNamed(String name) {
        return resources
                .get(NvmeSubsystem.class, name)
                .orElseThrow(() -> Calls.refusal(
                        Status.FAILED_PRECONDITION,
                        "there is no NvmeSubsystem " + Printable.quote(name) + "; create it"));
    }

    /// Waits until what is known of the subsystem, and of this host's keys, is as new as the source. It may ask the API
    /// server, so it is for after a connect has failed.
    public void refresh(NvmeSubsystem subsystem) {
        resources.refresh(NvmeSubsystem.class, subsystem.name());
        resources.refresh(NvmeHost.class, self.name());
    }

    /// The subsystem's ports as its resource gives them, which no zone filters: at least one.
    public List<Endpoint> ports(NvmeSubsystem subsystem) {
        if (subsystem.ports().isEmpty()) {
            throw Calls.refusal(
                    Status.UNAVAILABLE,
                    "no operator has read the ports of subsystem " + subsystem.name() + "; list them in spec.ports");
        }
        return subsystem.ports().stream().map(Port::endpoint).toList();
    }

    /// Newest first; none where the owner needs no key.
    List<SealedKey> sealedKeys(KeyOwner owner) {
        return owner.secretNames().isEmpty() ? List.of() : membership.keys(owner);
    }

    /// The ways to connect, best first: at least one.
    public List<Way> ways(KeyOwner owner) {
        List<Way> ways = owner.ways(self.identity(), sealedKeys(owner), self.keyPair());
        if (ways.isEmpty()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    owner.ref() + " requires TLS, and host " + self.name() + " has no key for that; check its Secret");
        }
        return ways;
    }
}
