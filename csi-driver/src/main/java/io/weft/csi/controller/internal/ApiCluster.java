package io.weft.csi.controller.internal;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.internal.AccessReport;
import io.weft.crds.internal.Attaching;
import io.weft.crds.source.Resources;
import io.weft.csi.provision.Ledger;
import io.weft.csi.provision.internal.Reference;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Collectors;

/// A round's cluster, in the API server.
record ApiCluster(KubernetesClient client, Resources cache, Ledger ledger) implements Round.Cluster {
    @Override
    public boolean settle(VolumeAttachment attachment) {
        var attaching = new Attaching(client);
        return attachment.isMarkedForDeletion() ? attaching.release(attachment) : attaching.accept(attachment);
    }

    @Override
    public void refuse(VolumeAttachment attachment, String why) {
        new Attaching(client).refuse(attachment, why);
    }

    @Override
    public void report(NvmeSubsystem subsystem, Optional<AccessReport> report) {
        ObjectNode patch = JsonNodeFactory.instance.objectNode();
        patch.putObject("metadata")
                .put("uid", subsystem.getMetadata().getUid())
                .putObject("annotations")
                .put(AccessReport.ANNOTATION, report.map(AccessReport::toString).orElse(null));
        client.resource(subsystem).patch(PatchContext.of(PatchType.JSON_MERGE), patch.toString());
    }

    @Override
    public Set<String> hosts() {
        return cache.list(NvmeHost.class).stream()
                .map(host -> host.getSpec().hostNqn())
                .collect(Collectors.toSet());
    }

    @Override
    public Map<VolumeAttachment, UUID> inUse(NvmeSubsystem subsystem) {
        Map<String, UUID> volumes = ledger.references().stream()
                .filter(volume -> volume.handle().isOn(subsystem.nqn()))
                .collect(Collectors.toMap(Reference::name, volume -> Demand.idOf(volume.handle())));
        var inUse = new HashMap<VolumeAttachment, UUID>();
        for (VolumeAttachment attachment :
                client.resources(VolumeAttachment.class).list().getItems()) {
            UUID volume = volumes.get(Attaching.volumeOf(attachment));
            if (volume != null && Attaching.isAttached(attachment) && !attachment.isMarkedForDeletion()) {
                inUse.put(attachment, volume);
            }
        }
        return inUse;
    }
}
