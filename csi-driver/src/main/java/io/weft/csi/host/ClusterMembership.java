package io.weft.csi.host;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.grpc.Status;
import io.netty.util.NetUtil;
import io.weft.crds.Condition;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.crds.NvmeHost.SealedKey;
import io.weft.crds.source.Resources;
import io.weft.csi.host.internal.Events;
import io.weft.csi.rpc.Calls;
import java.io.IOException;
import java.net.InetAddress;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A host that publishes itself as an NvmeHost, and finds there the keys that the operator sealed to it.
public final class ClusterMembership implements Membership {
    private static final Logger log = LoggerFactory.getLogger(ClusterMembership.class);

    private final KubernetesClient client;
    private final Resources cache;
    private final Self self;
    private final List<String> addresses;
    private final Repeats failures = new Repeats(log);

    private ClusterMembership(KubernetesClient client, Resources cache, Self self, List<String> addresses) {
        this.client = client;
        this.cache = cache;
        this.self = self;
        this.addresses = addresses;
    }

    /// Publishes the host.
    ///
    /// @param cache must follow this host's NvmeHost
    public static ClusterMembership join(
            KubernetesClient client, Resources cache, Self self, List<InetAddress> addresses) throws IOException {
        var membership = new ClusterMembership(
                client,
                cache,
                self,
                addresses.stream().map(NetUtil::toAddressString).toList());
        try {
            membership.publishKeepingKeysInUse();
        } catch (KubernetesClientException e) {
            throw new IOException("cannot publish NvmeHost " + self.name() + ": " + Calls.describe(e), e);
        }
        return membership;
    }

    @Override
    public List<SealedKey> keys(KeyOwner owner) {
        NvmeHost.Status status = published()
                .map(NvmeHost::status)
                .filter(candidate -> publicKey().equals(candidate.publicKey()))
                .orElseThrow(this::unanswered);
        List<SealedKey> keys = status.keys().stream()
                .filter(key -> key.owner().equals(owner.ref()))
                .sorted(Comparator.comparingLong(SealedKey::generation).reversed())
                .toList();
        if (keys.isEmpty()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "host " + self.name() + " has no key for " + owner.ref()
                            + "; check that a Zone joins the two, and the conditions of " + owner.ref());
        }
        return keys;
    }

    @Override
    public void requireUniqueIdentity() {
        // Until the operator has looked at a new host, it may be a clone of another.
        Condition ready = published()
                .flatMap(host -> host.status().condition(Condition.READY))
                .orElseThrow(this::unanswered);
        if (!ready.holds() && ready.reason().startsWith("Duplicate")) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "NvmeHost " + self.name() + ": " + Objects.requireNonNullElse(ready.message(), ready.reason()));
        }
    }

    /// Controller replicas share one NvmeHost. Only the leader is called, so it alone takes the keys back.
    @Override
    public void aboutToConnect() {
        if (published().filter(this::isOurs).isEmpty()) {
            attempt(this::publishKeepingKeysInUse);
        }
    }

    @Override
    public void report(Set<KeyUse> inUse) {
        List<KeyUse> sorted = inUse.stream()
                .sorted(Comparator.comparing((KeyUse use) -> use.owner().toString())
                        .thenComparingLong(KeyUse::generation))
                .toList();
        Optional<NvmeHost> host = published();
        if (host.isEmpty() || (isOurs(host.get()) && !host.get().getSpec().equals(spec(sorted)))) {
            attempt(() -> publish(sorted));
        }
    }

    @Override
    public void warn(String reason, String message) {
        Thread.startVirtualThread(() -> attempt(() -> events().warnNode(reason, message)));
    }

    public Events events() {
        return new Events(client, self.name());
    }

    Arbiter arbiter() {
        return new Arbiter(client, self.name());
    }

    /// The engine's connections outlive this process, so what an earlier one reported stands until we know
    /// better.
    private void publishKeepingKeysInUse() {
        publish(published().map(host -> host.getSpec().keysInUse()).orElse(List.of()));
    }

    private synchronized void publish(List<KeyUse> inUse) {
        NvmeHost.Spec wanted = spec(inUse);
        var resource = client.resources(NvmeHost.class).withName(self.name());
        NvmeHost host = resource.get();
        if (host != null && !host.getSpec().hostNqn().equals(wanted.hostNqn())) {
            throw new KubernetesClientException(
                    "it has the host NQN " + host.getSpec().hostNqn() + ", but this host is " + wanted.hostNqn()
                            + "; if the node was rebuilt, delete the NvmeHost");
        }
        if (host == null) {
            client.resource(new NvmeHost(self.name(), wanted)).create();
        } else if (!host.getSpec().equals(wanted)) {
            // A patch does not conflict with the operator's writes to the status.
            resource.edit(current -> {
                current.getMetadata().setResourceVersion(null);
                current.setSpec(wanted);
                return current;
            });
        }
    }

    private void attempt(Runnable write) {
        try {
            write.run();
            failures.over("write");
        } catch (KubernetesClientException e) {
            failures.warn("write", "Cannot write to the API server as NvmeHost " + self.name(), e);
        }
    }

    private NvmeHost.Spec spec(List<KeyUse> inUse) {
        var identity = self.identity();
        return new NvmeHost.Spec(identity.nqn().value(), identity.id().toString(), addresses, publicKey(), inUse);
    }

    private Optional<NvmeHost> published() {
        return cache.get(NvmeHost.class, self.name());
    }

    private boolean isOurs(NvmeHost host) {
        return publicKey().equals(host.getSpec().publicKey());
    }

    private String publicKey() {
        return self.keyPair().publicKey().text();
    }

    private RuntimeException unanswered() {
        return Calls.refusal(
                Status.UNAVAILABLE,
                "the operator has not answered NvmeHost " + self.name() + " yet; check that it is running");
    }
}
