package io.weft.csi.node;

import io.weft.csi.engine.v1.Volume;
import io.weft.csi.host.internal.Events.Pod;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.node.Publications.Publication;
import io.weft.csi.rpc.Calls;
import io.weft.csi.volume.Trouble;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Warns a pod whose volume has died beneath it. Nothing else would: the pod goes on running.
final class PodWatch {
    private static final Logger log = LoggerFactory.getLogger(PodWatch.class);
    private static final Duration ROUND = Duration.ofSeconds(10);

    /// An Event is kept for an hour, so a trouble that lasts is told again before then.
    private static final int ROUNDS_TO_REPEAT = 180;

    private record Case(Publication publication, Trouble.Kind kind) {}

    private final Publications publications;
    private final Devices devices;
    private final Mounter mounter;
    private final BiConsumer<Pod, Trouble> warnings;
    private Map<Case, Integer> roundsSeen = Map.of();

    PodWatch(Publications publications, Devices devices, Mounter mounter, BiConsumer<Pod, Trouble> warnings) {
        this.publications = publications;
        this.devices = devices;
        this.mounter = mounter;
        this.warnings = warnings;
    }

    void runUntilInterrupted() {
        while (true) {
            try {
                Thread.sleep(ROUND);
                round();
            } catch (InterruptedException e) {
                return;
            } catch (IOException | RuntimeException e) {
                log.debug("Cannot look at the pods' volumes: {}", Calls.describe(e));
            }
        }
    }

    /// A trouble counts from the second round that sees it, which leaves out pauses and volumes on their way out.
    void round() throws IOException {
        List<Publication> all = publications.all();
        List<Volume> served = all.isEmpty() ? List.of() : devices.list();
        var seen = new HashMap<Case, Integer>();
        for (Publication publication : all) {
            troubleOf(publication, served).ifPresent(trouble -> {
                var it = new Case(publication, trouble.kind());
                int before = roundsSeen.getOrDefault(it, 0);
                boolean due = before % ROUNDS_TO_REPEAT == 1;
                seen.put(it, due && !warn(publication.pod(), trouble) ? before : before + 1);
            });
        }
        roundsSeen = seen;
    }

    private boolean warn(Pod pod, Trouble trouble) {
        try {
            warnings.accept(pod, trouble);
            return true;
        } catch (RuntimeException e) {
            log.debug("Cannot warn pod {}/{} yet: {}", pod.namespace(), pod.name(), Calls.describe(e));
            return false;
        }
    }

    private Optional<Trouble> troubleOf(Publication publication, List<Volume> served) throws IOException {
        if (mounter.at(publication.target()).isEmpty()) {
            // A reboot ends mounts, and the kubelet may then remove a pod's folders without a call.
            if (Files.notExists(publication.target())) {
                publications.remove(publication.target());
            }
            return Optional.empty();
        }
        Optional<Volume> device = served.stream()
                .filter(volume -> volume.getVolumeId().equals(publication.volumeId()))
                .findAny();
        if (device.isEmpty()) {
            return Optional.of(new Trouble(
                    Trouble.Kind.DEVICE_LOST,
                    "Volume " + publication.volumeId(),
                    "its device on this node is gone, so its I/O fails; delete the pods that use it here"));
        }
        Optional<Trouble> below =
                Trouble.allOf(device.get()).stream().filter(Trouble::stopsIo).findFirst();
        return below.isPresent()
                ? below
                : new FilesystemHealth(mounter).troubleOf(device.get()).filter(Trouble::stopsIo);
    }
}
