package io.weft.agent.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.weft.csi.rpc.Calls;
import io.weft.csi.state.DurableFiles;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/// Gives an agent an account of its own, with the administrator's credentials, and writes its kubeconfig and unit file.
public final class Enrolment {
    private static final String POLICY = "weft-agents";
    private static final int TOKEN_WAIT_SECONDS = 60;

    private Enrolment() {}

    /// Can be run again, to the same end.
    ///
    /// @param command the words that start the agent
    public static void write(Agent.Options options, Server server, List<String> command, Path unit) throws IOException {
        Path kubeconfig =
                StateFolder.privateFolder(options.stateDir()).toAbsolutePath().resolve("kubeconfig");
        String unitText = unit(options.subsystem(), kubeconfig, command);
        try (KubernetesClient admin = new KubernetesClientBuilder()
                .withConfig(new ConfigBuilder().withRequestRetryBackoffLimit(2).build())
                .build()) {
            if (admin.admissionRegistration()
                            .v1()
                            .validatingAdmissionPolicyBindings()
                            .withName(POLICY)
                            .get()
                    == null) {
                throw new IOException("the cluster lacks the policy " + POLICY + ", which keeps an agent to its own"
                        + " subsystem; install or upgrade Weft's chart");
            }
            admin.load(new ByteArrayInputStream(
                            account(options, server.derivesKeys()).getBytes(UTF_8)))
                    .fieldManager("weft-agent")
                    .forceConflicts()
                    .serverSideApply();
            Secret token = admin.secrets()
                    .inNamespace(options.namespace())
                    .withName("weft-agent-" + options.subsystem())
                    .waitUntilCondition(
                            it -> it != null && it.getData().containsKey("token"),
                            TOKEN_WAIT_SECONDS,
                            TimeUnit.SECONDS);
            StateFolder.writePrivate(
                    kubeconfig, admin.getKubernetesSerialization().asYaml(kubeconfig(admin.getConfiguration(), token)));
        } catch (KubernetesClientException e) {
            throw new IOException("cannot make the agent's account: " + Calls.describe(e), e);
        }
        DurableFiles.write(unit, unitText);
    }

    /// The same rights as the chart gives to an agent in a pod. Both names have been checked.
    private static String account(Agent.Options options, boolean withRing) {
        String subsystem = options.subsystem();
        String secrets = Stream.concat(
                        IntStream.range(0, Cluster.KEY_SECRETS).mapToObj(index -> Cluster.keysName(subsystem, index)),
                        Stream.of(Cluster.ringName(subsystem)).filter(_ -> withRing))
                .collect(Collectors.joining(", "));
        return """
                apiVersion: v1
                kind: ServiceAccount
                metadata: {name: %1$s, namespace: "%2$s"}
                ---
                apiVersion: v1
                kind: Secret
                type: kubernetes.io/service-account-token
                metadata: {name: %1$s, namespace: "%2$s", annotations: {kubernetes.io/service-account.name: %1$s}}
                ---
                apiVersion: rbac.authorization.k8s.io/v1
                kind: ClusterRole
                metadata: {name: %1$s}
                rules:
                  - {apiGroups: [nvmeof.weft.io], resources: [nvmesubsystems], resourceNames: ["%3$s"], verbs: [get, list, watch]}
                  - {apiGroups: [nvmeof.weft.io], resources: [nvmesubsystems/status], resourceNames: ["%3$s"], verbs: [patch]}
                  - {apiGroups: [nvmeof.weft.io], resources: [nvmevolumes], verbs: [list, watch]}
                  - {apiGroups: [nvmeof.weft.io], resources: [nvmevolumes/status], verbs: [patch]}
                ---
                apiVersion: rbac.authorization.k8s.io/v1
                kind: Role
                metadata: {name: %1$s, namespace: "%2$s"}
                rules:
                  - {apiGroups: [""], resources: [secrets], resourceNames: [%4$s], verbs: [get, list, watch]}
                ---
                apiVersion: rbac.authorization.k8s.io/v1
                kind: ClusterRoleBinding
                metadata: {name: %1$s}
                roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: %1$s}
                subjects: [{kind: ServiceAccount, name: %1$s, namespace: "%2$s"}]
                ---
                apiVersion: rbac.authorization.k8s.io/v1
                kind: RoleBinding
                metadata: {name: %1$s, namespace: "%2$s"}
                roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: %1$s}
                subjects: [{kind: ServiceAccount, name: %1$s, namespace: "%2$s"}]
                """.formatted("weft-agent-" + subsystem, options.namespace(), subsystem, secrets);
    }

    private static Map<String, Object> kubeconfig(Config admin, Secret token) throws IOException {
        var cluster = new TreeMap<String, String>(Map.of("server", admin.getMasterUrl()));
        if (admin.getCaCertData() != null) {
            cluster.put("certificate-authority-data", admin.getCaCertData());
        } else if (admin.getCaCertFile() != null) {
            cluster.put(
                    "certificate-authority-data",
                    Base64.getEncoder().encodeToString(Files.readAllBytes(Path.of(admin.getCaCertFile()))));
        }
        String bearer = new String(Base64.getDecoder().decode(token.getData().get("token")), UTF_8);
        return new TreeMap<>(Map.of(
                "apiVersion",
                "v1",
                "kind",
                "Config",
                "current-context",
                "weft",
                "contexts",
                List.of(Map.of("name", "weft", "context", Map.of("cluster", "weft", "user", "agent"))),
                "clusters",
                List.of(Map.of("name", "weft", "cluster", cluster)),
                "users",
                List.of(Map.of("name", "agent", "user", Map.of("token", bearer)))));
    }

    static String unit(String subsystem, Path kubeconfig, List<String> command) {
        return """
                [Unit]
                Description=Weft agent for NvmeSubsystem %s
                Wants=network-online.target tlshd.service
                After=network-online.target tlshd.service
                StartLimitIntervalSec=0

                [Service]
                Environment=%s %s "WEFT_JAVA_OPTS=-Xmx256m -XX:TieredStopAtLevel=1"
                ExecStart=%s
                Restart=always
                RestartSec=2
                UMask=0077

                [Install]
                WantedBy=multi-user.target
                """.formatted(
                subsystem,
                quoted("KUBECONFIG=" + kubeconfig),
                quoted("JAVA_HOME=" + System.getProperty("java.home")),
                command.stream().map(word -> quoted(word).replace("$", "$$")).collect(Collectors.joining(" ")));
    }

    /// As systemd.syntax(7) and systemd.unit(5) have it.
    private static String quoted(String word) {
        if (word.chars().anyMatch(Character::isISOControl)) {
            throw new BadInputException(
                    Printable.quote(word) + " holds a control character, so no unit file can name it");
        }
        return '"' + word.replace("\\", "\\\\").replace("\"", "\\\"").replace("%", "%%") + '"';
    }
}
