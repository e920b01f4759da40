package io.weft.fabric.target;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.weft.fabric.ceph.internal.Client;
import io.weft.fabric.ceph.internal.RadosObject;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.nvme.BadInputException;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.ReservationType;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/// The target's database in Ceph: JSON in the map of one object, with a head and a row for each namespace. A change is
/// one write, by the holder of the [Lease].
///
/// As in the [Catalog], a row is written before its image is made and removed after that is gone, and is `complete`
/// only in between.
final class CephCatalog {
    static final int FORMAT = 2;

    private static final String OBJECT = "weft.subsystem";

    /// Between the lease's beat and the rows, in the order of keys.
    private static final String HEAD = "head";

    private static final String ROW = "namespace.";
    private static final ObjectMapper JSON = JsonMapper.builder()
            .enable(DeserializationFeature.FAIL_ON_MISSING_CREATOR_PROPERTIES)
            .build();

    /// @param revision counts the changes
    /// @param copy null unless a file target is being copied here
    record Head(
            int format,
            String nqn,
            String serial,
            long unsafeShutdowns,
            long revision,
            int lastNsid,
            int initialNamespaces,
            @Nullable Copy copy,
            boolean restricted) {
        static Head of(Nqn nqn) {
            return new Head(FORMAT, nqn.value(), Catalog.newSerial(), 0, 0, 0, 0, null, false);
        }

        Head withCounts(int nsid, int initial) {
            return new Head(format, nqn, serial, unsafeShutdowns, revision, nsid, initial, copy, restricted);
        }

        Head withCopy(@Nullable Copy value) {
            return new Head(
                    format, nqn, serial, unsafeShutdowns, revision, lastNsid, initialNamespaces, value, restricted);
        }

        Head withRestricted(boolean value) {
            return new Head(format, nqn, serial, unsafeShutdowns, revision, lastNsid, initialNamespaces, copy, value);
        }

        private Head withRevision(long value) {
            return new Head(FORMAT, nqn, serial, unsafeShutdowns, value, lastNsid, initialNamespaces, copy, restricted);
        }
    }

    /// @param source a digest of the state that is being copied
    /// @param bytes how far all namespaces, end to end, are copied and verified
    record Copy(String source, long bytes) {}

    /// @param namespaces those that are complete, by NSID
    record Contents(Head head, NavigableMap<Integer, NamespaceRecord> namespaces, List<NamespaceRecord> incomplete) {}

    private record Registrant(String hostNqn, UUID hostId, long key, boolean holder) {}

    /// All of a reservation is kept, since to its hosts a takeover is no loss of power.
    private record Row(
            int nsid,
            UUID uuid,
            long blocks,
            int blockBytes,
            boolean attached,
            boolean snapshot,
            boolean complete,
            int reservationType,
            boolean reservationPersists,
            long reservationGeneration,
            List<Registrant> registrants,
            List<String> hosts) {
        static Row of(NamespaceRecord namespace, boolean complete) {
            Reservation reservation = namespace.reservation();
            ReservationType type = reservation.type();
            var registrants = new ArrayList<Registrant>();
            reservation
                    .keys()
                    .forEach((host, key) -> registrants.add(
                            new Registrant(host.nqn().value(), host.id(), key, host.equals(reservation.holder()))));
            return new Row(
                    namespace.nsid(),
                    namespace.uuid(),
                    namespace.blocks(),
                    namespace.blockBytes(),
                    namespace.attached(),
                    namespace.snapshot(),
                    complete,
                    type == null ? 0 : type.code(),
                    reservation.persistent(),
                    reservation.generation(),
                    registrants,
                    namespace.hosts().stream().map(Nqn::value).sorted().toList());
        }

        NamespaceRecord namespace() {
            Function<Registrant, HostIdentity> host = found -> new HostIdentity(new Nqn(found.hostNqn), found.hostId);
            var reservation = new Reservation(
                    reservationGeneration,
                    reservationPersists,
                    registrants.stream().collect(Collectors.toUnmodifiableMap(host, Registrant::key)),
                    ReservationType.of(reservationType).orElse(null),
                    registrants.stream()
                            .filter(Registrant::holder)
                            .map(host)
                            .findAny()
                            .orElse(null));
            return new NamespaceRecord(
                    nsid,
                    uuid,
                    blocks,
                    blockBytes,
                    attached,
                    snapshot,
                    reservation,
                    hosts.stream().map(Nqn::new).collect(Collectors.toUnmodifiableSet()));
        }
    }

    /// What one write changes.
    static final class Change {
        Head head;

        private final Map<Integer, Row> rows = new HashMap<>();
        private final List<String> removed = new ArrayList<>();

        private Change(Head head) {
            this.head = head;
        }

        void put(NamespaceRecord namespace, boolean complete) {
            rows.put(namespace.nsid(), Row.of(namespace, complete));
        }

        void remove(NamespaceRecord namespace) {
            removed.add(ROW + namespace.nsid());
        }
    }

    private final RadosObject object;
    private final Turns turns = new Turns();
    private volatile Head head;

    /// @param head the one that is stored, or the first
    CephCatalog(Lease lease, Head head) {
        this.head = head;
        object = objectOf(lease.client);
    }

    static RadosObject objectOf(Client client) {
        return new RadosObject(client, OBJECT);
    }

    /// Empty if the pool holds no subsystem.
    static Optional<Head> readHead(Client client, Nqn nqn) throws IOException {
        return headIn(objectOf(client).read(2), nqn, client.options);
    }

    static Optional<Contents> read(Client client, Nqn nqn) throws IOException {
        return parse(objectOf(client).read(Integer.MAX_VALUE), nqn, client.options);
    }

    /// @param place names where the entries are from
    static Optional<Contents> parse(Map<String, String> entries, Nqn nqn, Object place) throws IOException {
        Optional<Head> head = headIn(entries, nqn, place);
        var complete = new TreeMap<Integer, NamespaceRecord>();
        var incomplete = new ArrayList<NamespaceRecord>();
        for (Map.Entry<String, String> entry : entries.entrySet()) {
            if (entry.getKey().startsWith(ROW)) {
                // One that has not changed since format 1 has no hosts.
                Row row = decode(entry.getValue(), Map.of("hosts", List.of()), Row.class, place);
                if (row.complete) {
                    complete.put(row.nsid, row.namespace());
                } else {
                    incomplete.add(row.namespace());
                }
            }
        }
        return head.map(found -> new Contents(found, complete, incomplete));
    }

    private static Optional<Head> headIn(Map<String, String> entries, Nqn nqn, Object place) throws IOException {
        String text = entries.get(HEAD);
        if (text == null) {
            if (entries.keySet().stream().anyMatch(key -> key.startsWith(ROW))) {
                throw damaged(place, "it has no head");
            }
            return Optional.empty();
        }
        int format =
                decode(text, Map.of(), JsonNode.class, place).path("format").asInt();
        if (format > FORMAT) {
            throw new IOException(place + " has format " + format + ", and this release reads up to " + FORMAT
                    + "; run the newer release that wrote it");
        }
        Head head = decode(text, format == 1 ? Map.of("restricted", false) : Map.of(), Head.class, place);
        if (!head.nqn.equals(nqn.value())) {
            throw new BadInputException(
                    place + " holds the subsystem " + head.nqn + "; use that NQN, or another pool or RBD namespace");
        }
        return Optional.of(head);
    }

    private static <T> T decode(String text, Map<String, Object> defaults, Class<T> type, Object place)
            throws IOException {
        try {
            ObjectNode fields = JSON.valueToTree(defaults);
            return JSON.treeToValue(fields.setAll(JSON.readValue(text, ObjectNode.class)), type);
        } catch (JsonProcessingException e) {
            throw damaged(place, e.getOriginalMessage());
        }
    }

    private static IOException damaged(Object place, String how) {
        return new IOException("the object " + OBJECT + " in " + place + " is damaged: " + how);
    }

    Head head() {
        return head;
    }

    /// Stores all of a change or none, and returns the new head.
    Head change(Lifetime lifetime, Consumer<Change> edit) throws IOException {
        try (var _ = turns.take(lifetime)) {
            var change = new Change(head);
            edit.accept(change);
            Head next = change.head.withRevision(head.revision + 1);
            var entries = new HashMap<>(Map.of(HEAD, JSON.writeValueAsString(next)));
            for (Row row : change.rows.values()) {
                entries.put(ROW + row.nsid, JSON.writeValueAsString(row));
            }
            object.write(entries, change.removed);
            head = next;
            return next;
        }
    }
}
