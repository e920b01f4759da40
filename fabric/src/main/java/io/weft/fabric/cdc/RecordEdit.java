package io.weft.fabric.cdc;

import io.weft.nvme.discovery.DiscoveryStatus;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.Role;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/// Collects what one command does to the registration records of one role, leaving out what would stay as it is.
final class RecordEdit {
    /// Enough for every interface of a large server, and too few for one host to fill the registry.
    static final int MAX_PER_HOST = 32;

    private final State state;
    private final Role role;
    private final Set<Registration> removed = new LinkedHashSet<>();
    private final List<Registration> added = new ArrayList<>();

    RecordEdit(State state, Role role) {
        this.state = state;
        this.role = role;
    }

    void remove(Collection<Registration> records) {
        removed.addAll(records);
    }

    /// Puts `record` in place of `old`, with the id of the oldest of them or, if there are none, a new one.
    void replace(Collection<Registration> old, Registration record) {
        Registration successor =
                record.withId(old.stream().mapToLong(Registration::id).min().orElseGet(state::newRecordId));
        removed.addAll(old);
        if (!removed.remove(successor)) {
            added.add(successor);
        }
    }

    /// The change, if there is any and the CDC has room for it.
    ///
    /// @param capacity how many records of this role the CDC may hold
    List<Change> finish(int capacity) throws StatusException {
        Registry registry = state.registry(role);
        int growth = added.size() - removed.size();
        if (growth > 0 && registry.size() + growth > capacity) {
            throw full("the CDC holds " + registry.size() + " of at most " + capacity + " entries");
        }
        if (role == Role.HOST) {
            var growthByHost = new HashMap<String, Integer>();
            added.forEach(record -> growthByHost.merge(record.witness(), 1, Integer::sum));
            removed.forEach(record -> growthByHost.merge(record.witness(), -1, Integer::sum));
            for (Map.Entry<String, Integer> host : growthByHost.entrySet()) {
                if (registry.witnessedBy(host.getKey()).size() + host.getValue() > MAX_PER_HOST) {
                    throw full("a host may have " + MAX_PER_HOST + " entries");
                }
            }
        }
        return removed.isEmpty() && added.isEmpty()
                ? List.of()
                : List.of(new Change.Records(role, List.copyOf(removed), added));
    }

    private static StatusException full(String reason) {
        return new StatusException(DiscoveryStatus.INSUFFICIENT_RESOURCES, reason);
    }
}
