package io.weft.csi.host;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.grpc.Status;
import io.netty.util.NetUtil;
import io.weft.crds.Condition;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.crds.NvmeHost.SealedKey;
import io.weft.crds.internal.NodeTie;
import io.weft.crds.source.Resources;
import io.weft.csi.host.internal.Events;
import io.weft.csi.rpc.Calls;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.HttpURLConnection;
import java.net.InetAddress;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// A host that publishes itself as an NvmeHost, and finds there the keys that the operator sealed to it.
public final class ClusterMembership implements Membership {
    private static final Logger log = LoggerFactory.getLogger(ClusterMembership.class);
    private static final Duration SUCCESSION = Duration.ofMinutes(1);
    private static final Duration SUCCESSION_POLL = Duration.ofMillis(250);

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

    /// Publishes the host. If the name is still that of an earlier Node's host, it waits for the operator to delete
    /// that.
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
            membership.enter();
        } catch (KubernetesClientException e) {
            throw new IOException("cannot publish NvmeHost " + self.name() + ": " + Calls.describe(e), e);
        }
        return membership;
    }

    /// One of several controllers, which share an NvmeHost. It publishes itself only when it is about to connect.
    public static ClusterMembership standBy(KubernetesClient client, Resources cache, Self self) {
        return new ClusterMembership(client, cache, self, List.of());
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
            attempt(() -> publish(reportedEarlier(), this::hasNode));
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
            attempt(() -> publish(sorted, this::hasNode));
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

    private void enter() throws IOException {
        long deadline = System.nanoTime() + SUCCESSION.toNanos();
        // A process that is starting has a Node. If it has just lost it, the operator deletes the host once more.
        while (!publish(reportedEarlier(), () -> true)) {
            if (System.nanoTime() - deadline > 0) {
                throw new IOException("NvmeHost " + self.name()
                        + " is still that of an earlier Node; check that the operator is running");
            }
            try {
                Thread.sleep(SUCCESSION_POLL);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
                throw new InterruptedIOException("stopped while waiting for NvmeHost " + self.name());
            }
        }
    }

    /// The engine's connections outlive this process, so what an earlier one reported stands until we know
    /// better.
    private List<KeyUse> reportedEarlier() {
        return published().map(host -> host.getSpec().keysInUse()).orElse(List.of());
    }

    /// False while the host of an earlier Node has the name.
    private synchronized boolean publish(List<KeyUse> inUse, BooleanSupplier mayCreate) {
        NvmeHost.Spec wanted = spec(inUse);
        var resource = client.resources(NvmeHost.class).withName(self.name());
        NvmeHost host = resource.get();
        if (host == null) {
            if (mayCreate.getAsBoolean()) {
                client.resource(new NvmeHost(self.name(), wanted)).create();
            }
        } else if (!hasOurNqn(host)) {
            askToSucceed(host);
            return false;
        } else if (!host.getSpec().equals(wanted)) {
            // A patch does not conflict with the operator's writes to the status.
            resource.edit(current -> {
                current.getMetadata().setResourceVersion(null);
                current.setSpec(wanted);
                return current;
            });
        }
        return true;
    }

    private void askToSucceed(NvmeHost other) {
        String nqn = self.identity().nqn().value();
        if (isProvisioner() || node().filter(node -> NodeTie.binds(other, node)).isPresent()) {
            throw new KubernetesClientException(
                    "it has the host NQN " + other.getSpec().hostNqn() + ", but this host is " + nqn
                            + "; if the node was rebuilt, delete the NvmeHost");
        }
        if (NodeTie.hasSuccessor(other)) {
            return;
        }
        var metadata = Map.of("uid", other.getMetadata().getUid(), "annotations", Map.of(NodeTie.SUCCESSOR, nqn));
        try {
            client.resource(other)
                    .patch(
                            PatchContext.of(PatchType.JSON_MERGE),
                            client.getKubernetesSerialization().asJson(Map.of("metadata", metadata)));
        } catch (KubernetesClientException e) {
            if (e.getCode() != HttpURLConnection.HTTP_NOT_FOUND) {
                throw e;
            }
        }
    }

    /// A plugin can outlive its Node, and must not bring back the host that the operator has deleted.
    private boolean hasNode() {
        return isProvisioner() || node().isPresent();
    }

    private Optional<Node> node() {
        return Optional.ofNullable(client.nodes().withName(self.name()).get());
    }

    private boolean isProvisioner() {
        return self.name().equals(NvmeHost.PROVISIONER);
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
        return cache.get(NvmeHost.class, self.name()).filter(this::hasOurNqn);
    }

    private boolean hasOurNqn(NvmeHost host) {
        return host.getSpec().hostNqn().equals(self.identity().nqn().value());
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
