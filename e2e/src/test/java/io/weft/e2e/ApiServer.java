package io.weft.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyPairGenerator;
import java.time.Duration;
import java.util.Base64;
import java.util.UUID;

/// A real kube-apiserver and etcd on loopback, with RBAC and an administrator. There are no
/// controllers and no nodes, so nothing is scheduled or garbage-collected.
public final class ApiServer implements AutoCloseable {
    private final Path kubectl;
    private final Path kubeconfig;
    private final URI etcdMetrics;
    private final Running etcd;
    private final Running server;

    /// Starts both servers with their state in `directory`, and waits until the API is ready.
    public static ApiServer start(Path directory) throws IOException {
        Tools.requireInstalled("etcd");
        var api = new ApiServer(directory, Tools.built("kube-apiserver"), Tools.built("kubectl"));
        try {
            await("kube-apiserver")
                    .atMost(Duration.ofMinutes(4))
                    .pollInterval(Duration.ofMillis(500))
                    .failFast(api.etcd::requireAlive)
                    .until(api::isReady);
            return api;
        } catch (RuntimeException | AssertionError e) {
            api.close();
            throw e;
        }
    }

    private ApiServer(Path directory, Path apiserver, Path kubectl) throws IOException {
        this.kubectl = kubectl;
        int port = Ports.free();
        String token = UUID.randomUUID().toString();
        Path certificates = Files.createDirectories(directory.resolve("certificates"));
        Path tokens = Files.writeString(directory.resolve("tokens.csv"), token + ",admin,admin,system:masters\n");
        Path signingKey = Files.writeString(directory.resolve("service-accounts.pem"), newSigningKey());
        kubeconfig = Files.writeString(
                directory.resolve("kubeconfig"), """
                apiVersion: v1
                kind: Config
                current-context: test
                contexts: [{name: test, context: {cluster: test, user: admin}}]
                clusters: [{name: test, cluster: {server: "https://127.0.0.1:%d", certificate-authority: "%s"}}]
                users: [{name: admin, user: {token: "%s"}}]
                """.formatted(port, certificates.resolve("apiserver.crt"), token));

        String clients = "http://127.0.0.1:" + Ports.free();
        String peers = "http://127.0.0.1:" + Ports.free();
        etcdMetrics = URI.create(clients + "/metrics");
        etcd = Command.of(
                        "etcd",
                        "--data-dir=" + directory.resolve("etcd"),
                        "--listen-client-urls=" + clients,
                        "--advertise-client-urls=" + clients,
                        "--listen-peer-urls=" + peers,
                        "--initial-advertise-peer-urls=" + peers,
                        "--initial-cluster=default=" + peers,
                        "--unsafe-no-fsync")
                .start();
        server = Command.of(
                        apiserver,
                        "--etcd-servers=" + clients,
                        "--bind-address=127.0.0.1",
                        "--advertise-address=127.0.0.1",
                        "--endpoint-reconciler-type=none",
                        "--secure-port=" + port,
                        "--cert-dir=" + certificates,
                        "--token-auth-file=" + tokens,
                        "--authorization-mode=RBAC",
                        // As OpenShift does.
                        "--enable-admission-plugins=OwnerReferencesPermissionEnforcement",
                        "--allow-privileged",
                        "--service-cluster-ip-range=192.0.2.0/24",
                        "--service-account-issuer=https://kubernetes.default.svc",
                        "--service-account-key-file=" + signingKey,
                        "--service-account-signing-key-file=" + signingKey)
                .start();
    }

    /// The administrator's kubeconfig file.
    public Path kubeconfig() {
        return kubeconfig;
    }

    public Command kubectl(Object... arguments) {
        return Command.of(kubectl, arguments)
                .env("KUBECONFIG", kubeconfig)
                .env("KUBECACHEDIR", kubeconfig.resolveSibling("kubectl-cache"));
    }

    /// The size of all the keys and values that etcd has been given.
    public long bytesStored() throws IOException {
        try (var in = etcdMetrics.toURL().openStream()) {
            return new String(in.readAllBytes(), UTF_8)
                    .lines()
                    .filter(line -> line.startsWith("etcd_debugging_mvcc_total_put_size_in_bytes "))
                    .mapToLong(line -> Math.round(Double.parseDouble(line.substring(line.indexOf(' ')))))
                    .findFirst()
                    .orElseThrow();
        }
    }

    /// Kills both servers: a graceful stop would wait for every open watch.
    @Override
    public void close() {
        server.kill();
        etcd.kill();
    }

    private boolean isReady() {
        server.requireAlive();
        return kubectl("get", "--raw", "/readyz").run().succeeded()
                && kubectl("get", "--raw", "/api/v1/namespaces/default").run().succeeded();
    }

    private static String newSigningKey() {
        try {
            byte[] key = KeyPairGenerator.getInstance("RSA")
                    .generateKeyPair()
                    .getPrivate()
                    .getEncoded();
            return "-----BEGIN PRIVATE KEY-----\n%s\n-----END PRIVATE KEY-----\n"
                    .formatted(Base64.getMimeEncoder().encodeToString(key));
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }
}
