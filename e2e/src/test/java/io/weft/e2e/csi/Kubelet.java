package io.weft.e2e.csi;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.grpc.Status.Code;
import io.weft.crds.VolumeHandle;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.v1.Csi.ContentSource;
import io.weft.csi.v1.Csi.CreateSnapshotRequest;
import io.weft.csi.v1.Csi.CreateVolumeRequest;
import io.weft.csi.v1.Csi.ModifyRequest;
import io.weft.csi.v1.Csi.SnapshotRequest;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.csi.v1.Csi.VolumeCapability.AccessMode;
import io.weft.csi.v1.Csi.VolumeHealthResponse;
import io.weft.csi.v1.Csi.VolumeRequest;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;

/// Calls one node's driver in the order that Kubernetes does, and remembers what it has to undo.
final class Kubelet implements AutoCloseable {
    private final CsiClient csi;
    private final Path folder;
    private final AtomicInteger names = new AtomicInteger();
    private final Map<Path, Volume> published = new ConcurrentHashMap<>();
    private final Set<Volume> staged = ConcurrentHashMap.newKeySet();

    /// The node-stage Secret.
    Map<String, String> secret = Map.of();

    Kubelet(Path socket, Path folder) {
        csi = new CsiClient(socket);
        this.folder = folder;
    }

    CsiClient csi() {
        return csi;
    }

    /// A request for a volume with a name of its own.
    CreateVolumeRequest.Builder newClaim(long bytes, VolumeCapability capability) {
        return CsiClient.claim("pvc-" + UUID.randomUUID(), bytes, capability);
    }

    Volume create(long bytes, VolumeCapability capability) {
        return csi.create(newClaim(bytes, capability));
    }

    Volume copy(ContentSource origin, long bytes, VolumeCapability capability) {
        return csi.create(newClaim(bytes, capability).setVolumeContentSource(origin));
    }

    static ContentSource originOf(Volume volume) {
        return ContentSource.newBuilder()
                .setVolume(VolumeRequest.newBuilder().setVolumeId(volume.getVolumeId()))
                .build();
    }

    ContentSource snapshot(Volume volume) {
        var request = CreateSnapshotRequest.newBuilder()
                .setName("snapshot-" + UUID.randomUUID())
                .setSourceVolumeId(volume.getVolumeId());
        String id =
                csi.controller().createSnapshot(request.build()).getSnapshot().getSnapshotId();
        return ContentSource.newBuilder()
                .setSnapshot(SnapshotRequest.newBuilder().setSnapshotId(id))
                .build();
    }

    void expandOnTarget(Volume volume, long bytes) {
        assertThat(Expand.onTarget(csi, volume, bytes))
                .as("the node has to follow")
                .isTrue();
    }

    void expandOnNode(Volume volume, Path pod, long bytes) {
        assertThat(Expand.onNode(csi, volume, pod, bytes)).isEqualTo(bytes);
    }

    void modify(Volume volume, Map<String, String> attributesClass) {
        csi.controller()
                .controllerModifyVolume(ModifyRequest.newBuilder()
                        .setVolumeId(volume.getVolumeId())
                        .putAllModifiableParameters(attributesClass)
                        .build());
    }

    /// The reasons of what is wrong with a staged volume.
    List<String> health(Volume volume) {
        return csi
                .node()
                .nodeGetVolumeHealth(CsiClient.at(volume, stagingOf(volume)))
                .getHealth()
                .getProblemsList()
                .stream()
                .map(VolumeHealthResponse.Problem::getReason)
                .toList();
    }

    static VolumeCapability in(AccessMode.Mode mode, VolumeCapability capability) {
        return capability.toBuilder()
                .setAccessMode(AccessMode.newBuilder().setMode(mode))
                .build();
    }

    static VolumeCapability withFlags(VolumeCapability capability, String... flags) {
        return capability.toBuilder()
                .setMount(capability.getMount().toBuilder().addAllMountFlags(List.of(flags)))
                .build();
    }

    static void assertRefused(ThrowingCallable call, Code code, String... words) {
        assertThatThrownBy(call).hasMessageStartingWith(code + ":").hasMessageContainingAll(words);
    }

    Path stagingOf(Volume volume) {
        return folder.resolve(
                "staged-" + VolumeHandle.parse(volume.getVolumeId()).namespaceId());
    }

    void stage(Volume volume, VolumeCapability capability) {
        staged.add(volume);
        csi.stage(volume, capability, stagingOf(volume), secret);
    }

    /// Publishes a staged volume to a new pod, and returns where that pod sees it.
    Path publish(Volume volume, VolumeCapability capability, boolean readOnly) {
        Path target = folder.resolve("pod-" + names.incrementAndGet());
        published.put(target, volume);
        csi.publish(volume, capability, stagingOf(volume), target, readOnly);
        return target;
    }

    /// Stages and publishes.
    Path mount(Volume volume, VolumeCapability capability) {
        stage(volume, capability);
        return publish(volume, capability, false);
    }

    /// Unpublishes from every pod, and unstages.
    void unmount(Volume volume) {
        published.forEach((target, owner) -> {
            if (owner.equals(volume)) {
                csi.unpublish(volume, target);
                published.remove(target);
            }
        });
        csi.unstage(volume, stagingOf(volume));
        staged.remove(volume);
    }

    void unmountAll() {
        staged.forEach(this::unmount);
    }

    @Override
    public void close() {
        try (csi) {
            unmountAll();
        }
    }
}
