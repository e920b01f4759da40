package io.weft.fabric.cdc;

import io.weft.nvme.discovery.DiscoveryStatus;
import io.weft.nvme.discovery.Octets;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/// ZoneDBActive and ZoneDBConfig (TP 8010, 8.NEW.3.1).
final class ZoneDatabase {
    static final int MAX_GROUPS = 16_384;
    static final int MAX_BYTES = 2 * ZoneGroup.MAX_BYTES;

    /// An active group with the bytes that Fabric Zoning Receive hands out.
    record Entry(ActiveGroup active, Octets body) {}

    private final SortedMap<ZoneGroupId, Entry> byId = new TreeMap<>();
    private final Map<Integer, Entry> byKey = new HashMap<>();
    private ZoneConfig config = ZoneConfig.EMPTY;
    private int lastKey;
    private long bytes;

    ZoneDatabase(int lastKey) {
        this.lastKey = lastKey;
    }

    Optional<ActiveGroup> find(ZoneGroupId id) {
        return Optional.ofNullable(byId.get(id)).map(Entry::active);
    }

    Optional<Entry> find(int key) {
        return Optional.ofNullable(byKey.get(key));
    }

    /// The group's key, or a new one if there is no such group.
    int keyFor(ZoneGroupId id) {
        return find(id).map(ActiveGroup::key).orElseGet(() -> ++lastKey);
    }

    /// Plans putting `group`, with its aliases resolved, in force.
    ///
    /// @param encoded the group as it was sent, if it was
    Change.Activation activation(int key, ZoneGroup group, @Nullable Octets encoded) throws StatusException {
        ZoneGroup resolved = config.resolve(group);
        Octets body = encoded != null && resolved.equals(group) ? encoded : Octets.of(resolved.encode());
        Entry old = byId.get(group.id());
        if ((old == null && byId.size() >= MAX_GROUPS)
                || bytes + body.length() - (old == null ? 0 : old.body().length()) > MAX_BYTES) {
            throw new StatusException(
                    DiscoveryStatus.INSUFFICIENT_RESOURCES,
                    "ZoneDBActive holds at most " + MAX_GROUPS + " groups and " + (MAX_BYTES >> 20) + " MiB");
        }
        return old == null
                ? new Change.Activation(null, new ActiveGroup(key, 1, resolved), body)
                : new Change.Activation(old.active(), old.active().replacedBy(resolved), body);
    }

    void put(ActiveGroup active, Octets body) {
        remove(active.group().id());
        var entry = new Entry(active, body);
        byId.put(active.group().id(), entry);
        byKey.put(active.key(), entry);
        bytes += body.length();
    }

    void remove(ZoneGroupId id) {
        Entry entry = byId.remove(id);
        if (entry != null) {
            byKey.remove(entry.active().key());
            bytes -= entry.body().length();
        }
    }

    List<ActiveGroup> active() {
        return byId.values().stream().map(Entry::active).toList();
    }

    int groupCount() {
        return byId.size();
    }

    int zoneCount() {
        return byKey.values().stream()
                .mapToInt(entry -> entry.active().group().zones().size())
                .sum();
    }

    ZoneConfig config() {
        return config;
    }

    void configure(ZoneConfig replacement) {
        config = replacement;
    }
}
