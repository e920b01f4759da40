package io.weft.doctor;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.weft.crds.source.ApiResources;
import io.weft.crds.source.Resources;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/// The resources of the cluster that kubectl would use, or of the pod's own. A kind is read when it is first asked
/// for, so a node's few rights are enough for the questions about a node.
public final class ClusterView implements Resources, AutoCloseable {
    private final KubernetesClient client;
    private final ApiResources resources;
    private final Set<Class<?>> read = new HashSet<>();

    private ClusterView(Config config) {
        client = new KubernetesClientBuilder().withConfig(config).build();
        resources = new ApiResources(client);
    }

    /// Empty where there is neither a kubeconfig nor a pod.
    public static Optional<ClusterView> open() {
        // Someone is waiting, and an API server that does not answer is itself the finding.
        Config config = new ConfigBuilder().withRequestRetryBackoffLimit(1).build();
        return config.getCurrentContext() == null && System.getenv("KUBERNETES_SERVICE_HOST") == null
                ? Optional.empty()
                : Optional.of(new ClusterView(config));
    }

    @Override
    public <T extends HasMetadata> List<T> list(Class<T> kind) {
        return holding(kind).list(kind);
    }

    @Override
    public <T extends HasMetadata> Optional<T> get(Class<T> kind, String name) {
        return holding(kind).get(kind, name);
    }

    private Resources holding(Class<? extends HasMetadata> kind) {
        return read.add(kind) ? resources.watch(kind) : resources;
    }

    @Override
    public void close() {
        resources.close();
        client.close();
    }
}
