package io.weft.fabric.core;

import io.weft.nvme.transport.ControllerLink;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedSet;

/// A set of links, grouped by their peers' addresses and oldest first.
final class LinksByAddress {
    private final Map<String, SequencedSet<ControllerLink>> groups = new LinkedHashMap<>();
    private int size;

    void add(ControllerLink link) {
        if (groups.computeIfAbsent(link.remote().host(), _ -> new LinkedHashSet<>())
                .add(link)) {
            size++;
        }
    }

    void remove(ControllerLink link) {
        SequencedSet<ControllerLink> group = groups.get(link.remote().host());
        if (group != null && group.remove(link)) {
            size--;
            if (group.isEmpty()) {
                groups.remove(link.remote().host());
            }
        }
    }

    int size() {
        return size;
    }

    /// The links of the address that has most. There must be some.
    SequencedSet<ControllerLink> largestGroup() {
        return groups.values().stream()
                .max(Comparator.comparingInt(SequencedSet::size))
                .orElseThrow();
    }

    Optional<ControllerLink> oldestFrom(String address) {
        return Optional.ofNullable(groups.get(address)).map(SequencedSet::getFirst);
    }

    List<ControllerLink> all() {
        return groups.values().stream().flatMap(SequencedSet::stream).toList();
    }
}
