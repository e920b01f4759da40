package io.weft.fabric.cdc;

import io.weft.fabric.pull.PulledRecords;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.Role;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Set;

/// The records that come from pull registration. Each source owns its own, under its address.
final class Pulled implements PulledRecords {
    private static final Entity ENTITY = new Entity(Entity.Type.DDC, Nqn.DISCOVERY, "", "");

    private final Fabric fabric;
    private final int capacity;

    Pulled(Fabric fabric, int capacity) {
        this.fabric = fabric;
        this.capacity = capacity;
    }

    @Override
    public Set<Endpoint> sources() {
        return fabric.read(state -> Set.copyOf(state.pullSources()));
    }

    @Override
    public int room(Endpoint source) {
        return fabric.read(state -> {
            Registry ports = state.registry(Role.SUBSYSTEM);
            return Math.max(0, capacity - ports.size())
                    + ports.witnessedBy(source.toString()).size();
        });
    }

    @Override
    public void replace(Endpoint source, List<DiscoveryEntry> entries) throws IOException {
        fabric.change("pull from " + source, state -> plan(state, source, entries, true));
    }

    @Override
    public void connected(Endpoint source, boolean connected) {
        fabric.touch(state -> state.sourceConnected(source, connected));
    }

    @Override
    public void forget(Endpoint source) throws IOException {
        fabric.change("pull from " + source, state -> plan(state, source, List.of(), false));
        connected(source, false);
    }

    private List<Change> plan(State state, Endpoint source, List<DiscoveryEntry> entries, boolean remember)
            throws StatusException {
        String owner = source.toString();
        Set<Registration> present = state.registry(Role.SUBSYSTEM).witnessedBy(owner);
        var byPlace = new Multimap<Listing.Place, Registration>();
        present.forEach(record -> byPlace.add(Listing.Place.of(record.entry()), record));
        var pulled = new LinkedHashMap<Listing.Place, DiscoveryEntry>();
        entries.forEach(
                entry -> pulled.put(Listing.Place.of(entry), entry.withFlag(DiscoveryEntry.NOT_CONNECTED, false)));

        var edit = new RecordEdit(state, Role.SUBSYSTEM);
        edit.remove(present);
        pulled.forEach(
                (place, entry) -> edit.replace(byPlace.get(place), new Registration(0, owner, ENTITY, false, entry)));
        var changes = new ArrayList<>(edit.finish(capacity));
        if (state.pullSources().contains(source) != remember) {
            changes.addFirst(new Change.PullSource(source, remember));
        }
        return changes;
    }
}
