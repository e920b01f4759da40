package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static io.weft.e2e.operator.Yaml.address;
import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.resource;
import static io.weft.e2e.operator.Yaml.secret;
import static org.assertj.core.api.Assertions.assertThat;

import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.crds.source.ApiResources;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.host.Attachments;
import io.weft.csi.host.ClusterMembership;
import io.weft.csi.host.Host;
import io.weft.csi.host.Self;
import io.weft.csi.provision.ApiLedger;
import io.weft.csi.provision.Provisioning;
import io.weft.e2e.NeedsGoTools;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/// A driver whose watches have stopped before a rotation, and whose cache therefore has only the retired key.
@NeedsGoTools
class LaggingWatchIT {
    @RegisterExtension
    final Rig rig = new Rig();

    private Host host;
    private VolumeHandle volume;

    @BeforeEach
    void rotateUnseen() throws IOException {
        Cluster cluster = rig.cluster();
        ConfiguredKey next = ConfiguredKey.generate();
        var tls = ControllerTls.of(TlsMode.REQUIRED, KeySource.of(next));
        Target target = rig.own(Target.start(new TargetOptions(nqn("a"), rig.newDirectory(), tls)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .allowAnyHost()
                .namespace(1 << 20)
                .threads(1)));
        UUID namespace = target.namespaces().getFirst();
        volume = VolumeHandle.of(nqn("a"), namespace.toString());
        cluster.apply(
                "apiVersion: v1\nkind: Node\nmetadata: {name: db}",
                secret("psk", "psk", ConfiguredKey.generate().reveal()),
                resource(
                        "NvmeSubsystem",
                        "a",
                        "nqn: '%s', ports: [%s], tls: {secretRef: {name: psk}}"
                                .formatted(nqn("a"), address(target.endpoint()))));
        try (var cache = new ApiResources(cluster.client)) {
            cache.watch(NvmeSubsystem.class).watch(NvmeHost.class, "db").watch(DiscoveryController.class);
            var self = new Self("db", HostIdentity.of(nqn("db")), NodeKeyPair.generate());
            host = new Host(self, cache, ClusterMembership.join(cluster.client, cache, self, List.of()));
            eventually(() -> assertThat(host.ways(host.subsystemNamed("a"))).hasSize(1));
        }

        cluster.apply(secret("psk", "psk", next.reveal()));

        eventually(() ->
                assertThat(cluster.get(NvmeHost.class, "db").status().keys()).anyMatch(key -> key.generation() == 2));
        assertThat(host.ways(host.subsystemNamed("a")))
                .allMatch(way -> way.generation().orElseThrow() == 1);
    }

    @Test
    void theControllerConnectsWithTheNewKey() {
        var provisioning = new Provisioning(host, new ApiLedger(rig.cluster().client));

        assertThat(provisioning.sizeOnTarget(volume)).hasValue(1L << 20);
    }

    @Test
    void anAttachGivesTheEngineTheNewKeyAndDoesNotTakeItAwayAgain() throws Exception {
        var engine = rig.own(new ImitatedEngine(rig.newDirectory()));
        engine.connects = route -> route.getKeys(0).getGeneration() == 2;
        var client = rig.own(new EngineClient(engine.socket));
        var attachments = rig.own(new Attachments(host, client, new SimpleMeterRegistry()));

        attachments.attach(volume, AttachRequest.newBuilder().setVolumeId(volume.toString()));

        eventually(() -> assertThat(engine.updates).isNotEmpty().allMatch(engine.connects));
    }
}
