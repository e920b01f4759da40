package io.weft.operator.cluster;

import static io.weft.nvme.text.Printable.quote;

import io.weft.crds.KeyOwner;
import io.weft.crds.WeftResource;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.function.IntFunction;

/// Which of a target's Secrets each host is in.
///
/// A host stays where it is while there is room. A target does not see two Secrets change at the same instant, so a
/// move could cut the host off; and a target that reads only the first Secret goes on serving the hosts that it had.
final class Spread {
    /// The annotation that says how many Secrets there may be.
    static final String ANNOTATION = WeftResource.GROUP + "/target-secrets";

    private static final int MOST = 256;

    private Spread() {}

    static int countFor(KeyOwner owner) {
        String text = owner.getMetadata()
                .getAnnotations()
                .getOrDefault(ANNOTATION, "1")
                .strip();
        int count = text.matches("[0-9]{1,3}") ? Integer.parseInt(text) : 0;
        if (count < 1 || count > MOST) {
            throw new BadInputException(
                    "the annotation " + ANNOTATION + " must be a number from 1 to " + MOST + ", not " + quote(text));
        }
        return count;
    }

    /// The hosts of each Secret, in order. A newcomer goes to the emptiest, even if that has no room.
    ///
    /// @param room how many hosts fit in one
    /// @param present the hosts that a Secret has now
    static List<List<Nqn>> of(List<Nqn> hosts, int count, int room, IntFunction<List<Nqn>> present) {
        var unplaced = new LinkedHashSet<>(hosts);
        var parts = new ArrayList<List<Nqn>>();
        for (int index = 0; index < count; index++) {
            var part = new ArrayList<Nqn>();
            for (Nqn host : present.apply(index)) {
                if (part.size() < room && unplaced.remove(host)) {
                    part.add(host);
                }
            }
            parts.add(part);
        }
        unplaced.forEach(host ->
                Collections.min(parts, Comparator.comparingInt(List::size)).add(host));
        parts.forEach(Collections::sort);
        return parts;
    }
}
