package io.weft.fabric.cdc;

import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.EntryKey;
import io.weft.nvme.discovery.Octets;
import io.weft.nvme.discovery.TransportAddress;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.function.Predicate;

/// One entry of a log, and the records behind it. Several entities may describe one port, and it is listed once, as
/// the first of them gave it: a later one cannot change what hosts are told.
final class Listing {
    /// What makes two records describe the same thing. Logs are in this order.
    record Place(Nqn nqn, TransportAddress address, Octets subtype, int portId, int controllerId)
            implements Comparable<Place> {
        private static final Comparator<Place> ORDER = Comparator.comparing(Place::nqn)
                .thenComparingInt(Place::portId)
                .thenComparing(place -> place.address.address())
                .thenComparing(place -> place.address.service())
                .thenComparingInt(place -> place.address.type())
                .thenComparingInt(place -> place.address.family())
                .thenComparingInt(Place::controllerId)
                .thenComparing(place -> place.subtype.toString());

        static Place of(DiscoveryEntry entry) {
            TransportAddress canonical = EntryKey.Type.ADDRESS.of(entry).address();
            return new Place(entry.nqn(), canonical, entry.addressSubtype(), entry.portId(), entry.controllerId());
        }

        @Override
        public int compareTo(Place other) {
            return ORDER.compare(this, other);
        }
    }

    private final Place place;
    private final List<Registration> records;
    private final Presence presence;
    private final DiscoveryEntry entry;

    /// @param records at least one
    /// @param connected whether a [Registration#witness] is connected now
    Listing(Place place, Collection<Registration> records, Predicate<String> connected) {
        this.place = place;
        this.records = records.stream()
                .sorted(Comparator.comparingLong(Registration::id))
                .toList();
        Registration first = this.records.getFirst();
        presence = Presence.of(first.role(), first.entry());
        boolean witnessed = records.stream().map(Registration::witness).anyMatch(connected);
        entry = first.entry().withFlag(DiscoveryEntry.NOT_CONNECTED, !witnessed);
    }

    static List<DiscoveryEntry> entriesOf(Collection<Listing> listings) {
        return List.copyOf(listings.stream()
                .sorted(Comparator.comparing(listing -> listing.place))
                .map(Listing::entry)
                .toList());
    }

    List<Registration> records() {
        return records;
    }

    Presence presence() {
        return presence;
    }

    DiscoveryEntry entry() {
        return entry;
    }
}
