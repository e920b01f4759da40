package io.weft.fabric.cdc;

import io.weft.nvme.Endpoint;
import io.weft.nvme.text.Printable;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneAlias;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;

/// Puts changes into words for the audit log: one line for each record, zone or alias.
final class Audit {
    private static final int MEMBERS_NAMED = 20;

    private Audit() {}

    static List<String> describe(Change change) {
        return switch (change) {
            case Change.Records records -> describe(records);
            case Change.Activation activation -> {
                ActiveGroup after = activation.after();
                var lines = new ArrayList<String>();
                lines.add("activated ZoneGroup " + after.group().id() + ", generation " + after.generation());
                List<Zone> before = activation.before() == null
                        ? List.of()
                        : activation.before().group().zones();
                lines.addAll(compare("zone", before, after.group().zones(), Zone::name, Zone::members));
                yield lines;
            }
            case Change.Deactivation(ActiveGroup before) ->
                List.of("removed ZoneGroup " + before.group().id() + " and its "
                        + before.group().zones().size() + " zones");
            case Change.Configuration(ZoneConfig before, ZoneConfig after) -> {
                var lines = new ArrayList<String>(List.of("replaced ZoneDBConfig"));
                lines.addAll(
                        compare("ZoneAlias", before.aliases(), after.aliases(), ZoneAlias::name, ZoneAlias::members));
                lines.addAll(compare(
                        "configured ZoneGroup",
                        before.groups(),
                        after.groups(),
                        group -> group.id().name(),
                        group -> group.zones().stream()
                                .map(zone -> "zone " + zone.name())
                                .toList()));
                yield lines;
            }
            case Change.PullSource(Endpoint source, boolean remembered) ->
                List.of((remembered ? "began" : "stopped") + " pulling from " + source);
        };
    }

    private static List<String> describe(Change.Records records) {
        var removed = new LinkedHashMap<Long, Registration>();
        records.removed().forEach(record -> removed.put(record.id(), record));
        var lines = new ArrayList<String>();
        for (Registration record : records.added()) {
            Registration before = removed.remove(record.id());
            lines.add(before == null ? "registered " + record : "updated " + before + " to " + record);
        }
        removed.values().forEach(record -> lines.add("deregistered " + record));
        return lines;
    }

    private static <T> List<String> compare(
            String kind, List<T> before, List<T> after, Function<T, String> nameOf, Function<T, List<?>> partsOf) {
        var gone = new LinkedHashMap<String, T>();
        without(before, after).forEach(item -> gone.put(nameOf.apply(item), item));
        var lines = new ArrayList<String>();
        for (T item : without(after, before)) {
            T old = gone.remove(nameOf.apply(item));
            List<?> oldParts = old == null ? List.of() : partsOf.apply(old);
            lines.add((old == null ? "added " : "changed ") + kind + " " + Printable.quote(nameOf.apply(item))
                    + named("; in: ", without(partsOf.apply(item), oldParts))
                    + named("; out: ", without(oldParts, partsOf.apply(item))));
        }
        gone.keySet().forEach(name -> lines.add("removed " + kind + " " + Printable.quote(name)));
        return lines;
    }

    private static <T> List<T> without(List<T> items, List<?> others) {
        Set<?> excluded = new HashSet<>(others);
        return items.stream().filter(item -> !excluded.contains(item)).toList();
    }

    private static String named(String label, List<?> parts) {
        String more = parts.size() > MEMBERS_NAMED ? " and " + (parts.size() - MEMBERS_NAMED) + " more" : "";
        return parts.isEmpty()
                ? ""
                : parts.stream()
                        .limit(MEMBERS_NAMED)
                        .map(Object::toString)
                        .collect(Collectors.joining(", ", label, more));
    }
}
