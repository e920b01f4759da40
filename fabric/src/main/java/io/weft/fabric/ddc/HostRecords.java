package io.weft.fabric.ddc;

import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryStatus;
import io.weft.nvme.discovery.EntryKey;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/// The hosts that have registered with a DDC. They are kept in memory, because a host registers on each connection
/// and nothing is decided by them.
final class HostRecords {
    static final int CAPACITY = 1024;

    /// An entity can name only the records that it sent under its own host NQN.
    private record Key(Nqn sender, Nqn entity, EntryKey entry) {}

    private final Predicate<Nqn> isConnected;
    private volatile Map<Key, DiscoveryEntry> records = Map.of();

    HostRecords(Predicate<Nqn> isConnected) {
        this.isConnected = isConnected;
    }

    List<DiscoveryEntry> entries() {
        return List.copyOf(records.values());
    }

    /// Applies all of a command or none of it. When room runs out, the records of those who have left make way.
    synchronized void apply(Nqn sender, Dim dim) throws StatusException {
        var next = new LinkedHashMap<>(records);
        List<DiscoveryEntry> entries = dim.entries();
        switch (dim.task()) {
            case REGISTER -> entries.forEach(entry -> next.put(key(sender, dim, entry), entry));
            case DEREGISTER -> entries.forEach(entry -> next.remove(key(sender, dim, entry)));
            case UPDATE -> {
                if (next.remove(key(sender, dim, entries.getFirst())) == null) {
                    throw new StatusException(Status.INVALID_FIELD, "no record has that entry key");
                }
                next.put(key(sender, dim, entries.getLast()), entries.getLast());
            }
        }
        if (next.size() > CAPACITY) {
            next.keySet().removeIf(key -> !isConnected.test(key.sender()));
        }
        if (next.size() > CAPACITY) {
            throw new StatusException(
                    DiscoveryStatus.INSUFFICIENT_RESOURCES, "a DDC holds " + CAPACITY + " host entries");
        }
        records = next;
    }

    private static Key key(Nqn sender, Dim dim, DiscoveryEntry entry) {
        return new Key(sender, dim.entity().id(), dim.keyType().of(entry));
    }
}
