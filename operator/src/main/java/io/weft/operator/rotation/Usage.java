package io.weft.operator.rotation;

import java.util.List;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeSet;

/// Who depends on which generations of one key.
///
/// @param reported for each host with open connections, the generations that they use
/// @param silent the hosts that cannot say, and so may depend on any generation
public record Usage(SortedMap<String, Set<Long>> reported, SortedSet<String> silent) {
    /// Whether some host has shown that the target accepts a generation newer than this one.
    boolean hasMovedPast(long generation, KeyRing ring) {
        List<Long> known = ring.numbers();
        return reported.values().stream()
                .flatMap(Set::stream)
                .anyMatch(used -> used > generation && known.contains(used));
    }

    SortedSet<String> dependingOn(long generation) {
        var hosts = new TreeSet<>(silent);
        reported.forEach((host, used) -> {
            if (used.contains(generation)) {
                hosts.add(host);
            }
        });
        return hosts;
    }
}
