package io.weft.operator.removal;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientTimeoutException;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.WeftResource;
import io.weft.crds.Zone;
import io.weft.operator.plan.Problem;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/// Helm deletes everything at once. That would take the engines from under mounted volumes, and the operator from
/// resources that cannot go without it. So the chart runs this first.
public final class Removal {
    private static final String CHART_LABEL = "app.kubernetes.io/name";
    private static final int PATIENCE_SECONDS = 120;

    private Removal() {}

    /// Deletes the chart's own custom resources, and waits until the operator has let them go.
    ///
    /// @throws IOException before anything is deleted, if a volume or another resource still needs Weft
    public static void prepare(KubernetesClient client) throws IOException {
        List<HasMetadata> fabric = Stream.<Class<? extends HasMetadata>>of(
                        Zone.class, NvmeSubsystem.class, DiscoveryController.class)
                .<HasMetadata>flatMap(kind -> all(client, kind))
                .toList();
        List<String> dependents = Stream.<Stream<? extends HasMetadata>>of(
                        all(client, PersistentVolume.class).filter(Removal::isWefts),
                        all(client, NvmeVolume.class),
                        fabric.stream().filter(resource -> !isTheCharts(resource)))
                .flatMap(resources -> resources.map(Removal::describe))
                .toList();
        if (!dependents.isEmpty()) {
            throw new IOException("Weft is still needed by " + Problem.some(dependents)
                    + "; delete those first. Nothing was removed, and 'helm rollback' restores the release's status");
        }
        for (HasMetadata resource : fabric) {
            client.resource(resource).delete();
            try {
                client.resource(resource).waitUntilCondition(Objects::isNull, PATIENCE_SECONDS, TimeUnit.SECONDS);
            } catch (KubernetesClientTimeoutException e) {
                throw new IOException(
                        describe(resource) + " has not gone; see its conditions and the operator's log", e);
            }
        }
    }

    private static <T extends HasMetadata> Stream<T> all(KubernetesClient client, Class<T> kind) {
        return client.resources(kind).list().getItems().stream();
    }

    private static boolean isWefts(PersistentVolume volume) {
        var csi = volume.getSpec().getCsi();
        return csi != null && WeftResource.GROUP.equals(csi.getDriver());
    }

    private static boolean isTheCharts(HasMetadata resource) {
        return "weft".equals(resource.getMetadata().getLabels().get(CHART_LABEL));
    }

    private static String describe(HasMetadata resource) {
        return resource.getKind() + " " + resource.getMetadata().getName();
    }
}
