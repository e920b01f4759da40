package io.weft.csi.provision.internal;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import io.weft.crds.NvmeVolume;
import io.weft.crds.VolumeHandle;
import io.weft.crds.WeftResource;
import io.weft.csi.rpc.Calls;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Watches the NvmeVolumes of one node's volumes, and no others, so that its cost does not grow with the cluster.
public final class VolumeWatch implements VolumeRecords, AutoCloseable {
    public static final String NAMESPACE_LABEL = WeftResource.GROUP + "/namespace-id";

    private static final Logger log = LoggerFactory.getLogger(VolumeWatch.class);

    private final KubernetesClient client;
    private Set<VolumeHandle> watched = Set.of();
    private @Nullable SharedIndexInformer<NvmeVolume> informer;

    public VolumeWatch(KubernetesClient client) {
        this.client = client;
    }

    @Override
    public synchronized List<NvmeVolume.Spec> of(Set<VolumeHandle> handles) {
        if (!handles.equals(watched)) {
            close();
            informer = handles.isEmpty() ? null : start(handles);
            watched = handles;
        }
        return informer == null
                ? List.of()
                : informer.getStore().list().stream().map(NvmeVolume::getSpec).toList();
    }

    private SharedIndexInformer<NvmeVolume> start(Set<VolumeHandle> handles) {
        SharedIndexInformer<NvmeVolume> fresh = client.resources(NvmeVolume.class)
                .withLabelIn(
                        NAMESPACE_LABEL,
                        handles.stream().map(VolumeHandle::namespaceId).toArray(String[]::new))
                .runnableInformer(0)
                .exceptionHandler((_, failure) -> {
                    log.warn("Volumes keep their limits until NvmeVolumes can be read: {}", Calls.describe(failure));
                    return true;
                });
        var _ = fresh.start();
        return fresh;
    }

    @Override
    public synchronized void close() {
        if (informer != null) {
            informer.close();
        }
    }
}
