package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.resource;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.fabric.cdc.Cdc;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tls.HostTls;
import java.io.IOException;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/// A node that does what the node plugin does, with real keys and connections, but each step only when told.
final class TestNode implements AutoCloseable {
    final HostIdentity identity;
    private final Cluster cluster;
    private final String name;
    private NodeKeyPair keyPair = NodeKeyPair.generate();
    private @Nullable Controller connection;

    TestNode(Cluster cluster, String name, String labels) {
        this.cluster = cluster;
        this.name = name;
        identity = HostIdentity.of(nqn(name));
        cluster.apply(
                "apiVersion: v1\nkind: Node\nmetadata: {name: %s, labels: {%s}}".formatted(name, labels),
                resource(
                        "NvmeHost",
                        name,
                        "hostNqn: '%s', hostId: '%s', publicKey: '%s'"
                                .formatted(identity.nqn(), identity.id(), keyPair.publicKey())));
    }

    /// The subsystems in the log of a CDC without TLS.
    static List<Nqn> discover(Nqn host, Cdc cdc) throws IOException {
        try (var client = DiscoveryClient.connect(cdc.endpoint(), plain(host))) {
            return client.subsystems().stream().map(DiscoveryEntry::nqn).toList();
        }
    }

    static ConnectOptions plain(Nqn host) {
        return ConnectOptions.of(HostIdentity.of(host), HostTls.DISABLED);
    }

    NvmeHost.Status status() {
        return cluster.get(NvmeHost.class, name).status();
    }

    /// As after a reinstallation.
    void replaceKeyPair() {
        keyPair = NodeKeyPair.generate();
        cluster.patch(NvmeHost.class, name, "{\"spec\": {\"publicKey\": \"%s\"}}".formatted(keyPair.publicKey()));
    }

    /// The ways that the node has to connect, by generation.
    NavigableMap<Long, ConnectOptions> ways(KeyOwner owner) {
        var ways = new TreeMap<Long, ConnectOptions>();
        owner.ways(identity, status().keys(), keyPair)
                .forEach(way -> ways.putIfAbsent(way.generation().orElseThrow(), way.options()));
        return ways;
    }

    void awaitKeys(KeyOwner owner, Long... generations) {
        eventually(() -> assertThat(ways(owner).keySet()).containsExactly(generations));
    }

    /// Connects with the newest key that works, closes the connection before, and reports and returns the generation.
    long connect(KeyOwner owner, Endpoint endpoint) {
        var failure = new AssertionError(name + " has no key that works");
        for (var way : ways(owner).descendingMap().entrySet()) {
            try {
                Controller next = Controller.connect(endpoint, owner.nqn(), way.getValue());
                close();
                connection = next;
                String use = cluster.client.getKubernetesSerialization().asJson(new KeyUse(owner.ref(), way.getKey()));
                cluster.patch(NvmeHost.class, name, "{\"spec\": {\"keysInUse\": [" + use + "]}}");
                return way.getKey();
            } catch (IOException e) {
                failure.addSuppressed(e);
            }
        }
        throw failure;
    }

    Controller connection() {
        return requireNonNull(connection);
    }

    @Override
    public void close() {
        if (connection != null) {
            connection.close();
        }
    }
}
