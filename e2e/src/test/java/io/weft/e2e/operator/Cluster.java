package io.weft.e2e.operator;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.api.model.coordination.v1.Lease;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.Resource;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.weft.crds.Condition;
import io.weft.crds.WeftResource;
import io.weft.e2e.ApiServer;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Ports;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.awaitility.core.ThrowingRunnable;

/// An API server with Weft's definitions, and the chart's accounts and policy for the operator and the node plugin.
final class Cluster implements AutoCloseable {
    static final String NAMESPACE = "weft";

    private static final PatchContext MERGE = PatchContext.of(PatchType.JSON_MERGE);

    final ApiServer api;
    final KubernetesClient client;
    private final Path operatorConfig;

    /// Starts one, with the objects of these of the chart's templates as well.
    static Cluster start(Path directory, String... templates) throws IOException {
        String rendered = Command.of(
                        Tools.built("helm"),
                        "template",
                        Checkout.path("charts/weft"),
                        "--namespace=" + NAMESPACE,
                        "--set=image.repository=weft,sidecars.repository=weft,trial.enabled=false",
                        "--show-only=templates/operator.yaml",
                        "--show-only=templates/node.yaml",
                        "--show-only=templates/admission.yaml",
                        Stream.of(templates)
                                .map("--show-only=templates/"::concat)
                                .toArray())
                .output();
        ApiServer api = ApiServer.start(Files.createDirectories(directory));
        try {
            return new Cluster(api, rendered);
        } catch (IOException | RuntimeException | AssertionError e) {
            api.close();
            throw e;
        }
    }

    private Cluster(ApiServer api, String rendered) throws IOException {
        this.api = api;
        String admin = Files.readString(api.kubeconfig());
        client = new KubernetesClientBuilder()
                .withConfig(Config.fromKubeconfig(admin))
                .build();
        api.kubectl("create", "-f", Checkout.path("crds/definitions")).output();
        api.kubectl("create", "namespace", NAMESPACE).output();
        api.kubectl("create", "--namespace", NAMESPACE, "-f", "-")
                .input(rendered)
                .output();
        operatorConfig = kubeconfigOf("weft-operator");
        eventually(() -> assertThat(WeftResource.KINDS)
                .allSatisfy(kind -> client.resources(kind).list()));
    }

    /// With the token of a node plugin's pod on that node.
    Path kubeconfigOfNode(String node) throws IOException {
        String pod = "plugin-" + UUID.randomUUID();
        apply("""
                apiVersion: v1
                kind: Pod
                metadata: {name: %s, namespace: %s}
                spec: {nodeName: %s, serviceAccountName: weft-node, containers: [{name: node, image: weft}]}
                """.formatted(pod, NAMESPACE, node));
        return kubeconfigOf("weft-node", "--bound-object-kind=Pod", "--bound-object-name=" + pod);
    }

    Path kubeconfigOf(String account, Object... tokenOptions) throws IOException {
        String token = api.kubectl("create", "token", account, "--namespace", NAMESPACE, "--duration=24h", tokenOptions)
                .output();
        return Files.writeString(
                api.kubeconfig().resolveSibling(account + "-kubeconfig"),
                Files.readString(api.kubeconfig()).replaceFirst("token: \"[^\"]*\"", "token: " + token));
    }

    static void eventually(ThrowingRunnable assertion) {
        await().atMost(Duration.ofMinutes(2))
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(50))
                .ignoreExceptions()
                .untilAsserted(assertion);
    }

    /// Starts a replica, with options for its JVM and for the command.
    Replica startOperator(String jvmOptions, Object... arguments) {
        int port = Ports.free();
        return new Replica(
                Command.of(
                                Weft.launcher(jvmOptions),
                                "operator",
                                "--namespace",
                                NAMESPACE,
                                "--metrics-listen",
                                "127.0.0.1:" + port,
                                arguments)
                        .env("KUBECONFIG", operatorConfig)
                        .start(),
                port);
    }

    /// The name that an operator here connects under.
    Nqn manager() {
        return Nqn.of(UUID.fromString(client.namespaces()
                .withName("kube-system")
                .require()
                .getMetadata()
                .getUid()));
    }

    void apply(String... documents) {
        for (String document : documents) {
            client.resource(document).fieldManager("test").forceConflicts().serverSideApply();
        }
    }

    <T extends HasMetadata> Resource<T> named(Class<T> kind, String name) {
        return kind == Secret.class || kind == Lease.class
                ? client.resources(kind).inNamespace(NAMESPACE).withName(name)
                : client.resources(kind).withName(name);
    }

    <T extends HasMetadata> T get(Class<T> kind, String name) {
        return named(kind, name).require();
    }

    void patch(Class<? extends HasMetadata> kind, String name, String json) {
        named(kind, name).patch(MERGE, json);
    }

    /// Deletes a resource whatever its finalizers.
    void purge(HasMetadata resource) {
        client.resource(resource).delete();
        try {
            client.resource(resource).patch(MERGE, "{\"metadata\": {\"finalizers\": null}}");
        } catch (KubernetesClientException e) {
            assertThat(e.getCode()).isEqualTo(404);
        }
    }

    void awaitGone(Class<? extends HasMetadata> kind, String name) {
        eventually(() -> assertThat(named(kind, name).get()).isNull());
    }

    Map<String, String> secretData(String name) {
        return get(Secret.class, name).getData().entrySet().stream()
                .collect(Collectors.toMap(
                        Map.Entry::getKey,
                        entry -> new String(Base64.getDecoder().decode(entry.getValue()), UTF_8)));
    }

    /// Waits until the Ready condition, about the present spec, has this reason.
    Condition awaitReady(Class<? extends WeftResource<?, ?>> kind, String name, String reason) {
        return awaitCondition(kind, name, Condition.READY, reason);
    }

    Condition awaitCondition(Class<? extends WeftResource<?, ?>> kind, String name, String type, String reason) {
        var found = new ArrayList<Condition>();
        eventually(() -> {
            WeftResource<?, ?> resource = get(kind, name);
            assertThat(resource.status().condition(type)).hasValueSatisfying(condition -> {
                assertThat(condition.reason()).as(condition.toString()).isEqualTo(reason);
                assertThat(condition.observedGeneration())
                        .isEqualTo(resource.getMetadata().getGeneration());
                found.add(condition);
            });
        });
        return found.getFirst();
    }

    /// Waits for an Event about this very resource.
    void awaitEvent(Class<? extends HasMetadata> kind, String name, String type, String reason) {
        String uid = get(kind, name).getMetadata().getUid();
        eventually(() -> assertThat(client.v1()
                        .events()
                        .inNamespace("default")
                        .withField("involvedObject.uid", uid)
                        .list()
                        .getItems())
                .extracting(event -> event.getType() + " " + event.getReason())
                .contains(type + " " + reason));
    }

    @Override
    public void close() {
        client.close();
        api.close();
    }
}
