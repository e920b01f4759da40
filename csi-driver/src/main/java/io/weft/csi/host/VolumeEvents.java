package io.weft.csi.host;

import io.weft.csi.engine.v1.Volume;
import io.weft.csi.volume.Trouble;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BiConsumer;

/// Raises one warning when a trouble begins, and none while it lasts.
final class VolumeEvents {
    /// The detail is left out, because it changes with every failed reconnect.
    private record Key(String reason, String subject) {}

    private final BiConsumer<String, String> warnings;
    private Set<Key> before = Set.of();
    private Set<Key> raised = Set.of();

    VolumeEvents(BiConsumer<String, String> warnings) {
        this.warnings = warnings;
    }

    /// A trouble counts once it has been seen twice running, since every new path starts out unconnected.
    void notice(List<Volume> volumes) {
        var now = new HashSet<Key>();
        var lasting = new HashSet<Key>();
        for (Volume volume : volumes) {
            for (Trouble trouble : Trouble.allOf(volume)) {
                var key = new Key(trouble.reason(), trouble.subject());
                now.add(key);
                if (before.contains(key) && lasting.add(key) && !raised.contains(key)) {
                    warnings.accept(trouble.reason(), trouble.message());
                }
            }
        }
        before = now;
        raised = lasting;
    }
}
