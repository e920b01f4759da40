package io.weft.csi.host;

import io.weft.csi.engine.v1.Volume;
import io.weft.csi.volume.Trouble;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;

/// Raises one warning when a trouble begins, and none while it lasts.
final class VolumeEvents {
    /// Every new path starts out unconnected, and I/O pauses whenever the engine restarts.
    private static final long SETTLING_NANOS = Duration.ofMillis(1500).toNanos();

    /// The detail is left out, because it changes with every failed reconnect.
    private record Key(Trouble.Kind kind, String subject) {}

    private final BiConsumer<String, String> warnings;
    private final Map<Key, Long> firstSeen = new HashMap<>();
    private final Set<Key> raised = new HashSet<>();

    VolumeEvents(BiConsumer<String, String> warnings) {
        this.warnings = warnings;
    }

    void notice(List<Volume> volumes, long nanoTime) {
        var present = new HashSet<Key>();
        for (Volume volume : volumes) {
            for (Trouble trouble : Trouble.allOf(volume)) {
                var key = new Key(trouble.kind(), trouble.subject());
                present.add(key);
                long age = nanoTime - firstSeen.computeIfAbsent(key, _ -> nanoTime);
                if ((age >= SETTLING_NANOS || !trouble.kind().mayPass()) && raised.add(key)) {
                    warnings.accept(trouble.kind().reason(), trouble.message());
                }
            }
        }
        firstSeen.keySet().retainAll(present);
        raised.retainAll(present);
    }
}
