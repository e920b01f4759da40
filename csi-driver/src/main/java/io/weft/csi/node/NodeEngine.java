package io.weft.csi.node;

import io.weft.crds.VolumeHandle;
import io.weft.csi.engine.EngineClient;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.Limits;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.host.Attachments;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/// What the node service asks of the engine. `engine.proto` describes the calls.
interface NodeEngine {
    /// Completes the request with the way to the volume's subsystem, and sends it.
    Volume attach(VolumeHandle handle, AttachRequest.Builder request) throws InterruptedException;

    List<Volume> list();

    Optional<String> detach(String volumeId, Duration flushTimeout);

    void abandon(String volumeId);

    Volume refreshSize(String volumeId);

    void limit(String volumeId, Limits limits);

    record Running(EngineClient client, Attachments attachments) implements NodeEngine {
        @Override
        public Volume attach(VolumeHandle handle, AttachRequest.Builder request) throws InterruptedException {
            return attachments.attach(handle, request);
        }

        @Override
        public List<Volume> list() {
            return client.list();
        }

        @Override
        public Optional<String> detach(String volumeId, Duration flushTimeout) {
            return client.detach(volumeId, flushTimeout);
        }

        @Override
        public void abandon(String volumeId) {
            client.abandon(volumeId);
        }

        @Override
        public Volume refreshSize(String volumeId) {
            return client.refreshSize(volumeId);
        }

        @Override
        public void limit(String volumeId, Limits limits) {
            client.limit(volumeId, limits);
        }
    }
}
