package io.weft.fabric.cdc;

import io.weft.fabric.cdc.Listing.Place;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.EntryKey;
import io.weft.nvme.zoning.Role;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// The registration records of one role, and the unfiltered log that they make.
final class Registry {
    private record Key(String owner, Nqn entity, EntryKey entry) {}

    private final Predicate<String> connected;
    private final Multimap<Key, Registration> byKey = new Multimap<>();
    private final Multimap<String, Registration> byWitness = new Multimap<>();
    private final Multimap<Place, Registration> byPlace = new Multimap<>();
    private final SortedMap<Place, Listing> listings = new TreeMap<>();
    private final PresenceIndex<Listing> index = new PresenceIndex<>(Listing::presence);
    private @Nullable List<DiscoveryEntry> unfiltered;
    private int size;

    /// @param connected whether a [Registration#witness] is connected now
    Registry(Predicate<String> connected) {
        this.connected = connected;
    }

    /// Changes the records, and returns the hosts or ports whose entry in the log is now different.
    List<Presence> apply(Collection<Registration> removed, Collection<Registration> added) {
        var touched = new HashSet<Place>();
        for (Registration record : removed) {
            Place place = Place.of(record.entry());
            keysOf(record).forEach(key -> byKey.remove(key, record));
            byWitness.remove(record.witness(), record);
            byPlace.remove(place, record);
            touched.add(place);
        }
        for (Registration record : added) {
            Place place = Place.of(record.entry());
            keysOf(record).forEach(key -> byKey.add(key, record));
            byWitness.add(record.witness(), record);
            byPlace.add(place, record);
            touched.add(place);
        }
        size += added.size() - removed.size();
        return relist(touched);
    }

    /// Takes note that `witness` has come or gone, and returns the hosts or ports whose NCC flag that changed.
    List<Presence> witnessChanged(String witness) {
        return relist(byWitness.get(witness).stream()
                .map(record -> Place.of(record.entry()))
                .toList());
    }

    private List<Presence> relist(Collection<Place> places) {
        var changed = new ArrayList<Presence>();
        for (Place place : places) {
            Set<Registration> records = byPlace.get(place);
            Listing after = records.isEmpty() ? null : new Listing(place, records, connected);
            Listing before = after == null ? listings.remove(place) : listings.put(place, after);
            boolean same = before != null && after != null && before.entry().equals(after.entry());
            if (before != null) {
                index.remove(before);
            }
            if (after != null) {
                index.add(after);
            }
            if (!same) {
                Stream.of(before, after).filter(Objects::nonNull).forEach(each -> changed.add(each.presence()));
                unfiltered = null;
            }
        }
        return changed;
    }

    private static Stream<Key> keysOf(Registration record) {
        return Stream.of(EntryKey.Type.values())
                .map(type -> new Key(record.owner(), record.entity().id(), type.of(record.entry())));
    }

    /// The records of one entity that have this key. Those of other entities are never found.
    Set<Registration> find(String owner, Entity entity, EntryKey key) {
        return byKey.get(new Key(owner, entity.id(), key));
    }

    Set<Registration> witnessedBy(String witness) {
        return byWitness.get(witness);
    }

    /// The listings that show the records of [#witnessedBy].
    List<Listing> listingsOf(String witness) {
        return byWitness.get(witness).stream()
                .map(record -> Objects.requireNonNull(listings.get(Place.of(record.entry()))))
                .distinct()
                .toList();
    }

    Set<Listing> selectedBy(Collection<ActiveZone> zones, Role role) {
        return index.selectedBy(zones, role);
    }

    List<DiscoveryEntry> unfiltered() {
        if (unfiltered == null) {
            unfiltered = Listing.entriesOf(listings.values());
        }
        return unfiltered;
    }

    Collection<Listing> listings() {
        return listings.values();
    }

    Stream<Registration> records() {
        return listings.values().stream().flatMap(listing -> listing.records().stream());
    }

    /// How many records have a witness that is not connected.
    int countAbsent() {
        return byWitness.keys().stream()
                .filter(connected.negate())
                .mapToInt(witness -> byWitness.get(witness).size())
                .sum();
    }

    int size() {
        return size;
    }
}
