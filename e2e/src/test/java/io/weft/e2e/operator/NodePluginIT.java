package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static io.weft.e2e.operator.Yaml.address;
import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.resource;
import static io.weft.e2e.operator.Yaml.secret;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.rbac.ClusterRoleBinding;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachmentBuilder;
import io.weft.crds.VolumeHandle;
import io.weft.crds.WeftResource;
import io.weft.csi.CsiDriver;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.v1.Csi.StageRequest;
import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Ports;
import io.weft.e2e.engine.Cable;
import io.weft.nvme.Endpoint;
import io.weft.nvme.keys.ConfiguredKey;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/// The node plugin, with the chart's rights, between a real API server and an imitated engine that asks whose its
/// volumes are.
@NeedsGoTools
class NodePluginIT {
    private static final String NODE = "db";
    private static final String ID = "0f8fad5b-d9cb-469f-a165-70867728950e";
    private static final String HANDLE = "v1:" + ID + ":" + nqn("a");

    @RegisterExtension
    final Rig rig = new Rig();

    private final String subsystem = resource(
            "NvmeSubsystem",
            "a",
            "nqn: '%s', ports: [%s], tls: {secretRef: {name: psk}}"
                    .formatted(nqn("a"), address(Endpoint.tcp("127.0.0.1", Ports.free()))));
    private final String secret = secret("psk", "psk", ConfiguredKey.generate().reveal());

    private Cluster cluster;
    private Path folder;
    private ImitatedEngine engine;
    private Cable toApiServer;
    private CsiClient csi;
    private CsiDriver plugin;

    @BeforeEach
    void start() throws IOException {
        cluster = rig.cluster();
        folder = rig.newDirectory();
        engine = rig.own(new ImitatedEngine(folder));
        csi = rig.own(new CsiClient(folder.resolve("csi.sock")));
        int port = cluster.client.getMasterUrl().getPort();
        toApiServer = rig.own(new Cable(Endpoint.tcp("127.0.0.1", port)));
        cluster.apply("apiVersion: v1\nkind: Node\nmetadata: {name: " + NODE + "}", secret, subsystem);
    }

    /// Before the cluster is emptied, or it would publish its host again.
    @AfterEach
    void stopPlugin() {
        if (plugin != null) {
            plugin.close();
        }
    }

    @Test
    void onlyTheAttachmentUnderWhichAVolumeWasStagedGetsAYes() throws IOException {
        startPlugin(Optional.empty());
        String asWritten = HANDLE.replace("0f8fad5b", "0F8fAd5B");
        String name = attach(asWritten);
        stage(asWritten, publishContext(name));
        eventually(() -> assertThat(engine.updates).isNotEmpty().allMatch(Subsystem::getArbitrated));
        assertThat(isOurs(HANDLE)).isTrue();

        cluster.patch(VolumeAttachment.class, name, "{\"metadata\": {\"finalizers\": [\"example.com/hold\"]}}");
        cluster.named(VolumeAttachment.class, name).delete();
        assertThat(isOurs(HANDLE)).as("while it is being deleted").isFalse();

        cluster.purge(cluster.get(VolumeAttachment.class, name));
        assertThat(isOurs(HANDLE)).as("once it is gone").isFalse();

        attach(asWritten);
        assertThat(isOurs(HANDLE)).as("after the volume has left and come back").isFalse();
    }

    @Test
    void aDeviceWithoutAGrantAcceptsAnyAttachmentThatIsInForce() throws IOException {
        startPlugin(Optional.empty());
        String other = VolumeHandle.of(nqn("a"), UUID.randomUUID().toString()).toString();
        for (String handle : List.of(HANDLE, other)) {
            stage(handle, Map.of());
            engine.volumes.compute(
                    handle, (_, volume) -> volume.toBuilder().clearGrant().build());
        }
        assertThat(isOurs(HANDLE)).as("with no attachment").isFalse();

        String refused = requestAttachment(other, "no-such-volume");
        eventually(() -> assertThat(
                        cluster.get(VolumeAttachment.class, refused).getStatus().getAttachError())
                .isNotNull());
        assertThat(isOurs(other)).as("with one that was refused").isFalse();

        attach(HANDLE.replace(ID, "0F8FAD5B-D9CB-469F-A165-70867728950E"));
        assertThat(isOurs(HANDLE)).isTrue();
    }

    @Test
    void anApiServerThatIsSilentHoldsUpTheAnswerAndNothingElse() throws IOException {
        startPlugin(Optional.empty());
        Map<String, String> context = publishContext(attach(HANDLE));
        stage(VolumeHandle.of(nqn("a"), UUID.randomUUID().toString()).toString(), Map.of());

        toApiServer.cut();
        stage(HANDLE, context);
        long question = engine.ask(HANDLE);
        // The plugin now has a key in use to report as well.
        engine.volumes.replaceAll((_, volume) -> volume.toBuilder()
                .setPaths(0, volume.getPaths(0).toBuilder().setKeyGeneration(1))
                .build());
        engine.awaitRounds(1);
        engine.updates.clear();
        stage(VolumeHandle.of(nqn("a"), UUID.randomUUID().toString()).toString(), Map.of());
        eventually(() -> assertThat(engine.updates).isNotEmpty());
        assertThat(engine.answers).isEmpty();

        toApiServer.mend();
        assertThat(engine.awaitAnswer(question)).isTrue();
    }

    @Test
    void aRefusalOfTheApiServerIsNoAnswer() throws IOException {
        startPlugin(Optional.empty());
        stage(HANDLE, publishContext(attach(HANDLE)));
        ClusterRoleBinding rights = cluster.get(ClusterRoleBinding.class, "weft-node");
        rights.getMetadata().setResourceVersion(null);
        Command mayGet = cluster.api.kubectl(
                "auth", "can-i", "get", "volumeattachments", "--as=system:serviceaccount:weft:weft-node");

        cluster.client.resource(rights).delete();
        long question;
        try {
            eventually(() -> assertThat(mayGet.run().out()).startsWith("no"));
            question = engine.ask(HANDLE);
            engine.awaitRounds(2);
            assertThat(engine.answers).isEmpty();
        } finally {
            cluster.client.resource(rights).create();
        }

        assertThat(engine.awaitAnswer(question)).isTrue();
    }

    @Test
    void theOperatorAddsTheGrantToAYesOfAnEarlierRelease() throws IOException {
        startPlugin(Optional.empty());
        String name = attach(HANDLE);
        Map<String, String> context = publishContext(name);

        cluster.named(VolumeAttachment.class, name).editStatus(attachment -> {
            attachment.getStatus().setAttachmentMetadata(Map.of());
            return attachment;
        });

        eventually(() -> assertThat(publishContext(name)).isNotEmpty().isEqualTo(context));
    }

    @Test
    void withManifestsNobodyArbitrates() throws IOException {
        startPlugin(Optional.of(Files.writeString(folder.resolve("fabric.yaml"), secret + "---\n" + subsystem)));

        stage(HANDLE, Map.of());

        eventually(() -> assertThat(engine.updates).isNotEmpty().noneMatch(Subsystem::getArbitrated));
    }

    private void startPlugin(Optional<Path> manifests) throws IOException {
        String config = Files.readString(cluster.kubeconfigOfNode(NODE))
                .replaceFirst("127.0.0.1:\\d+", toApiServer.endpoint().authority());
        plugin = rig.startPlugin(NODE, nqn(NODE), folder, engine, config, manifests);
    }

    /// Does what Kubernetes does before a stage, and returns the attachment's name.
    private String attach(String handle) {
        cluster.apply(Yaml.volume("data", WeftResource.GROUP, nqn("a")).replaceFirst("v1:[^']*", handle));
        String name = requestAttachment(handle, "data");
        eventually(() -> assertThat(
                        cluster.get(VolumeAttachment.class, name).getStatus().getAttached())
                .isTrue());
        return name;
    }

    private String requestAttachment(String handle, String persistentVolume) {
        String digest = Command.of("sha256sum")
                .input(handle + WeftResource.GROUP + NODE)
                .output();
        String name = "csi-" + digest.substring(0, 64);
        cluster.client
                .resource(new VolumeAttachmentBuilder()
                        .withNewMetadata()
                        .withName(name)
                        .endMetadata()
                        .withNewSpec()
                        .withAttacher(WeftResource.GROUP)
                        .withNodeName(NODE)
                        .withNewSource()
                        .withPersistentVolumeName(persistentVolume)
                        .endSource()
                        .endSpec()
                        .build())
                .create();
        return name;
    }

    private Map<String, String> publishContext(String attachment) {
        return cluster.get(VolumeAttachment.class, attachment).getStatus().getAttachmentMetadata();
    }

    /// Tries again, as the kubelet does, until the node has its key.
    private void stage(String handle, Map<String, String> publishContext) {
        var request = StageRequest.newBuilder()
                .setVolumeId(handle)
                .putAllPublishContext(publishContext)
                .setVolumeCapability(CsiClient.block())
                .setStagingTargetPath(
                        folder.resolve("staged-" + UUID.randomUUID()).toString())
                .build();
        eventually(() -> {
            var _ = csi.node().nodeStageVolume(request);
        });
    }

    private boolean isOurs(String volumeId) {
        return engine.awaitAnswer(engine.ask(volumeId));
    }
}
