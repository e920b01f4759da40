package io.weft.doctor;

import io.grpc.StatusRuntimeException;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.csi.engine.v1.Volume;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// A volume as the node's engine serves it now.
///
/// @param problem why its I/O waits or fails, if it does
public record NodeVolume(
        String id,
        String device,
        boolean readOnly,
        @Nullable String problem,
        List<Route> paths) {
    /// One path to the volume.
    ///
    /// @param keyGeneration null while the path is down or has no TLS
    public record Route(
            String endpoint,
            boolean connected,
            String detail,
            @Nullable Long keyGeneration) {}

    /// Asks the engine whose socket is in the node's state directory.
    public static List<NodeVolume> list(Path stateDirectory) throws IOException {
        Path socket = stateDirectory.resolve("engine.sock");
        try (var engine = new EngineClient(socket)) {
            return engine.list().stream().map(NodeVolume::of).toList();
        } catch (StatusRuntimeException e) {
            throw new IOException("no engine answers at " + socket + "; check that it runs on this node", e);
        }
    }

    private static NodeVolume of(Volume volume) {
        return new NodeVolume(
                volume.getVolumeId(),
                volume.getDevicePath(),
                volume.getReadOnly(),
                volume.getProblem().isEmpty() ? null : volume.getProblem(),
                volume.getPathsList().stream().map(NodeVolume::route).toList());
    }

    private static Route route(PathStatus path) {
        return new Route(
                path.getEndpoint(),
                path.getConnected(),
                path.getDetail(),
                path.hasKeyGeneration() ? path.getKeyGeneration() : null);
    }

    Finding finding() {
        String subject = "volume " + id;
        if (problem != null) {
            return Finding.failure(subject, problem);
        }
        return paths.stream()
                .filter(path -> !path.connected())
                .findFirst()
                .map(down -> Finding.warning(subject, down.endpoint() + " is down: " + down.detail()))
                .orElseGet(() -> Finding.ok(subject, device + " has all its paths"));
    }
}
