package io.weft.csi.host;

import io.grpc.Status;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost.SealedKey;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Port;
import io.weft.crds.VolumeHandle;
import io.weft.crds.source.Resources;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Endpoint;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.text.Printable;
import io.weft.nvme.tls.HostTls;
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

    /// The subsystem's ports as its resource gives them, which no zone filters: at least one.
    public List<Endpoint> ports(NvmeSubsystem subsystem) {
        if (subsystem.ports().isEmpty()) {
            throw Calls.refusal(
                    Status.UNAVAILABLE,
                    "no operator has read the ports of subsystem " + subsystem.name() + "; list them in spec.ports");
        }
        return subsystem.ports().stream().map(Port::endpoint).toList();
    }

    /// Newest first; none where TLS is disabled.
    List<SealedKey> sealedKeys(KeyOwner owner) {
        return owner.tls().secretName().isEmpty() ? List.of() : membership.keys(owner);
    }

    TlsKey open(SealedKey key) {
        return self.keyPair()
                .open(key.sealed(), self.identity().nqn(), key.owner().toString());
    }

    /// The ways to secure a connection, one for each generation of the key, newest first. They are apart because
    /// many targets look only at the first key that is offered.
    public List<HostTls> tlsChoices(KeyOwner owner) {
        List<SealedKey> keys = sealedKeys(owner);
        return keys.isEmpty()
                ? List.of(HostTls.DISABLED)
                : keys.stream().map(key -> owner.tls().with(List.of(open(key)))).toList();
    }
}
