package io.weft.operator.wire;

import io.weft.nvme.Nqn;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

/// What a CDC would not take, and why. It took everything else.
public record Refusals(SortedMap<Nqn, String> subsystems, SortedMap<String, String> zones) {
    public static Refusals none() {
        return new Refusals(new TreeMap<>(), new TreeMap<>());
    }

    public List<String> messages() {
        return Stream.concat(subsystems.values().stream(), zones.values().stream())
                .toList();
    }
}
