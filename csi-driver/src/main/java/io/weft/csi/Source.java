package io.weft.csi;

import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.source.ApiResources;
import io.weft.crds.source.LiveResources;
import io.weft.crds.source.WatchedManifests;
import io.weft.csi.host.ClusterMembership;
import io.weft.csi.host.Host;
import io.weft.csi.host.ManifestMembership;
import io.weft.csi.host.Self;
import io.weft.csi.host.StoredIdentity;
import io.weft.csi.provision.ApiLedger;
import io.weft.csi.provision.Entry;
import io.weft.csi.provision.FileLedger;
import io.weft.csi.provision.Ledger;
import io.weft.csi.provision.internal.VolumeRecords;
import io.weft.csi.provision.internal.VolumeWatch;
import io.weft.csi.state.Closer;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.keys.NodeKeyPair;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// All that differs between a driver in a cluster and one that follows a folder of manifests.
record Source(
        LiveResources resources,
        Host host,
        Ledger ledger,
        VolumeRecords records,
        Optional<Leadership> leadership,
        Optional<KubernetesClient> api) {
    private static final Logger log = LoggerFactory.getLogger(Source.class);

    /// Adds what it opens to `parts`.
    static Source open(DriverOptions options, NodeKeyPair keyPair, Closer parts) throws IOException {
        return options.manifests().isPresent()
                ? manifests(options.manifests().get(), options, keyPair, parts)
                : cluster(options, keyPair, parts);
    }

    private static Source manifests(Path folder, DriverOptions options, NodeKeyPair keyPair, Closer parts)
            throws IOException {
        LiveResources resources = parts.add(new WatchedManifests(folder));
        resources.list(NvmeSubsystem.class).stream()
                .filter(NvmeSubsystem::controlsAccess)
                .forEach(subsystem -> log.warn(
                        "The accessControl of subsystem {} has no effect with --manifests, where nothing attaches volumes",
                        subsystem.name()));
        Optional<HostIdentity> declared =
                resources.get(NvmeHost.class, options.hostName()).map(NvmeHost::identity);
        var self = new Self(options.hostName(), identity(options, declared), keyPair);
        var ledger = new FileLedger(options.stateDir().resolve("volumes"));
        return new Source(
                resources,
                new Host(self, resources, new ManifestMembership(resources, self)),
                ledger,
                _ -> ledger.list().stream().map(Entry::spec).toList(),
                Optional.empty(),
                Optional.empty());
    }

    private static Source cluster(DriverOptions options, NodeKeyPair keyPair, Closer parts) throws IOException {
        var self = new Self(options.hostName(), identity(options, Optional.empty()), keyPair);
        // Kubernetes retries our calls. The client's own retries would only make them overrun their deadlines.
        KubernetesClient client = parts.add(new KubernetesClientBuilder()
                .withConfig(new ConfigBuilder().withRequestRetryBackoffLimit(2).build())
                .build());
        ApiResources resources = parts.add(new ApiResources(client)).watch(NvmeSubsystem.class);
        if (options.controller()) {
            resources.watchTrimmed(NvmeHost.class, host -> host.name().equals(self.name()) ? host : zoningOf(host));
        } else {
            resources.watch(NvmeHost.class, self.name());
        }
        if (options.node().isPresent()) {
            resources.watch(DiscoveryController.class);
        }
        var records = parts.add(new VolumeWatch(client));
        if (options.leaderElection()) {
            var standby = new Host(self, resources, ClusterMembership.standBy(client, resources, self));
            var leadership = parts.add(new Leadership(client, keyPair.publicKey()));
            return new Source(
                    resources, standby, new ApiLedger(client), records, Optional.of(leadership), Optional.of(client));
        }
        var addresses = options.node().map(DriverOptions.Node::addresses).orElse(List.of());
        var membership = ClusterMembership.join(client, resources, self, addresses);
        return new Source(
                resources,
                new Host(self, resources, membership),
                new ApiLedger(client),
                records,
                Optional.empty(),
                Optional.of(client));
    }

    /// All that a controller asks about another host. The rest, its sealed keys above all, is a hundred times as much.
    private static NvmeHost zoningOf(NvmeHost host) {
        var spec = host.getSpec();
        var kept =
                new NvmeHost(host.name(), new NvmeHost.Spec(spec.hostNqn(), spec.hostId(), List.of(), null, List.of()));
        kept.getMetadata().setResourceVersion(host.getMetadata().getResourceVersion());
        List<String> subsystems =
                host.status().subsystems().stream().map(String::intern).toList();
        kept.setStatus(new NvmeHost.Status(host.status().observedGeneration(), List.of(), subsystems, null, List.of()));
        return kept;
    }

    private static HostIdentity identity(DriverOptions options, Optional<HostIdentity> declared) throws IOException {
        Optional<HostIdentity> given = options.hostNqn().map(HostIdentity::of).or(() -> declared);
        if (given.isPresent()) {
            return given.get();
        }
        return options.node().isEmpty()
                ? HostIdentity.of(DriverOptions.PROVISIONER_NQN)
                : StoredIdentity.loadOrCreate(options.stateDir().resolve("host-identity"), StoredIdentity.SMBIOS_UUID);
    }
}
