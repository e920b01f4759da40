package io.weft.e2e.csi;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.SecretBuilder;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.internal.Grant;
import io.weft.csi.DriverOptions;
import io.weft.csi.engine.EngineOptions;
import io.weft.csi.state.Closer;
import io.weft.csi.state.DurableFiles;
import io.weft.e2e.ApiServer;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.awaitility.core.ThrowingRunnable;

/// A real API server with the operator and the chart's policy for agents, an NvmeSubsystem for an agent, and nodes.
final class AgentRig implements AutoCloseable {
    static final String SUBSYSTEM = "server";
    static final Nqn NQN = new Nqn("nqn.2026-01.com.example:agent");

    final ApiServer api;
    final KubernetesClient client;
    final Site site;
    private final Closer parts = new Closer();
    private final Path folder;

    AgentRig(Path folder) throws IOException {
        this.folder = folder;
        try {
            api = parts.add(ApiServer.start(Files.createDirectory(folder.resolve("api"))));
            api.kubectl("create", "-f", Checkout.path("crds/definitions")).output();
            api.kubectl("wait", "--for=condition=Established", "--timeout=2m", "crd", "--all")
                    .output();
            api.kubectl("create", "-f", "-").input(chart()).output();
            parts.add(
                    Weft.command("operator").env("KUBECONFIG", api.kubeconfig()).start());
            System.setProperty(
                    Config.KUBERNETES_KUBECONFIG_FILE, api.kubeconfig().toString());
            parts.add(() -> System.clearProperty(Config.KUBERNETES_KUBECONFIG_FILE));
            client = parts.add(new KubernetesClientBuilder().build());
            site = parts.add(new Site(folder));
            site.stopTarget();
        } catch (IOException | RuntimeException | AssertionError e) {
            parts.close();
            throw e;
        }
    }

    static String chart(Object... more) {
        return Command.of(
                        Tools.built("helm"),
                        "template",
                        "weft",
                        Checkout.path("charts/weft"),
                        "--namespace=default",
                        "--set=image.repository=weft,sidecars.repository=sidecars",
                        "--show-only=templates/agent.yaml",
                        more)
                .output();
    }

    void declare(int port, int identityVersion, ConfiguredKey key) {
        setSecret("psk", key.reveal());
        api.kubectl("create", "-f", "-")
                .input("""
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: %s}
                spec:
                  nqn: %s
                  agent: true
                  ports: [{address: 127.0.0.1, port: %d}]
                  tls: {secretRef: {name: psk}, identityVersion: %d}
                """.formatted(SUBSYSTEM, NQN, port, identityVersion))
                .output();
    }

    /// The Secret's one data key is its name.
    void setSecret(String name, String value) {
        client.resource(new SecretBuilder()
                        .withNewMetadata()
                        .withName(name)
                        .withNamespace("default")
                        .endMetadata()
                        .addToData(name, Base64.getEncoder().encodeToString(value.getBytes(UTF_8)))
                        .build())
                .serverSideApply();
    }

    List<Object> agentWords(Object stateDir, List<String> server) {
        return List.of("agent", "--subsystem=" + SUBSYSTEM, "--namespace=default", "--state-dir=" + stateDir, server);
    }

    /// Runs the command that sets an agent up, and returns the kubeconfig that it wrote. There is no controller manager
    /// here, so this fills in the account's token.
    Path enrol(List<String> server) {
        Path state = folder.resolve("agent");
        String account = "weft-agent-" + SUBSYSTEM;
        try (Running setup = Weft.command(agentWords(state, server), "--write-unit=" + unit())
                .env("KUBECONFIG", api.kubeconfig())
                .start()) {
            var secret = client.secrets().inNamespace("default").withName(account);
            await().atMost(Duration.ofMinutes(2)).failFast(setup::requireAlive).until(() -> secret.get() != null);
            String token =
                    api.kubectl("create", "token", account, "--duration=2h").output();
            secret.edit(empty ->
                    new SecretBuilder(empty).addToStringData("token", token).build());
            setup.awaitExit().orFail();
        }
        return state.resolve("kubeconfig");
    }

    /// Does what Kubernetes does before a stage. A node whose reservation the target has forgotten looks for this.
    void attach(String volumeId, String node) {
        String name = Grant.of(volumeId, node, Map.of()).name();
        api.kubectl("create", "-f", "-")
                .input("""
                apiVersion: v1
                kind: PersistentVolume
                metadata: {name: %1$s}
                spec:
                  capacity: {storage: 1Mi}
                  accessModes: [ReadWriteOnce]
                  csi: {driver: nvmeof.weft.io, volumeHandle: "%2$s"}
                ---
                apiVersion: storage.k8s.io/v1
                kind: VolumeAttachment
                metadata: {name: %1$s}
                spec: {attacher: nvmeof.weft.io, nodeName: %3$s, source: {persistentVolumeName: %1$s}}
                """.formatted(name, volumeId, node))
                .output();
        api.kubectl("wait", "--for=jsonpath={.status.attached}=true", "--timeout=2m", "volumeattachment/" + name)
                .output();
    }

    Path unit() {
        return folder.resolve("weft-agent.service");
    }

    /// Starts a node, whose driver is a controller too.
    Kubelet join(String name) throws IOException {
        client.resource(new NodeBuilder()
                        .withNewMetadata()
                        .withName(name)
                        .endMetadata()
                        .build())
                .create();
        HostIdentity identity = Site.identityOf(name);
        Path state = site.stateOf(name);
        DurableFiles.write(
                state.resolve("host-identity"), "weft-host-identity 1\n" + identity.nqn() + "\n" + identity.id());
        var node = new DriverOptions.Node(
                name, new DriverOptions.Engine.Own(EngineOptions.in(state)), List.of(), Duration.ofSeconds(45));
        return site.start(
                name,
                new DriverOptions(
                        site.socketOf(name), state, Optional.empty(), Optional.empty(), Optional.of(node), true));
    }

    NvmeSubsystem subsystem() {
        return client.resources(NvmeSubsystem.class).withName(SUBSYSTEM).require();
    }

    void awaitCondition(String type, boolean holds, Running agent) {
        await().atMost(Duration.ofMinutes(6))
                .failFast(agent::requireAlive)
                .untilAsserted(() -> assertThat(
                                subsystem().status().condition(type).filter(it -> it.holds() == holds))
                        .as("%s among %s", type, subsystem().status().conditions())
                        .isPresent());
    }

    static void eventually(ThrowingRunnable assertion) {
        await().atMost(Duration.ofMinutes(3))
                .pollDelay(Duration.ZERO)
                .ignoreExceptions()
                .untilAsserted(assertion);
    }

    @Override
    public void close() {
        parts.close();
    }
}
