package io.weft.fabric.target;

import io.weft.fabric.state.StateDatabase;
import io.weft.nvme.BadInputException;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.ReservationType;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;

/// The target's database.
///
/// A namespace's row is written before its file is made and removed after its file is gone; it is `complete` only in
/// between. So a crash leaves nothing that the next start cannot account for, and no file is ever removed merely for
/// being unknown.
final class Catalog implements AutoCloseable {
    private static final List<List<String>> MIGRATIONS = List.of(
            List.of("""
            CREATE TABLE subsystem (
                nqn TEXT NOT NULL,
                serial TEXT NOT NULL,
                running_since_boot TEXT,
                unsafe_shutdowns INTEGER NOT NULL DEFAULT 0,
                initial_namespaces INTEGER NOT NULL DEFAULT 0)""", """
            CREATE TABLE namespace (
                nsid INTEGER PRIMARY KEY AUTOINCREMENT,
                uuid TEXT NOT NULL UNIQUE,
                blocks INTEGER NOT NULL,
                block_bytes INTEGER NOT NULL,
                snapshot INTEGER NOT NULL,
                complete INTEGER NOT NULL DEFAULT 0,
                attached INTEGER NOT NULL DEFAULT 0,
                reservation_type INTEGER NOT NULL DEFAULT 0,
                reservation_persists INTEGER NOT NULL DEFAULT 0)""", """
            CREATE TABLE registrant (
                nsid INTEGER NOT NULL REFERENCES namespace ON DELETE CASCADE,
                host_nqn TEXT NOT NULL,
                host_id TEXT NOT NULL,
                key INTEGER NOT NULL,
                holder INTEGER NOT NULL,
                PRIMARY KEY (nsid, host_nqn, host_id))"""),
            List.of(
                    "ALTER TABLE subsystem ADD COLUMN restricted INTEGER NOT NULL DEFAULT 0",
                    "ALTER TABLE namespace ADD COLUMN awaits_writer INTEGER NOT NULL DEFAULT 0",
                    """
            CREATE TABLE host (
                nsid INTEGER NOT NULL REFERENCES namespace ON DELETE CASCADE,
                nqn TEXT NOT NULL,
                PRIMARY KEY (nsid, nqn))"""));

    private static final String FILE = "target.db";
    private static final int SERIAL_CHARS = 20;

    final Path directory;

    /// For its changes on a full disk.
    final Reserve reserve;

    private final StateDatabase database;

    private Catalog(Path directory, StateDatabase database, Reserve reserve) {
        this.directory = directory;
        this.reserve = reserve;
        this.database = database;
    }

    static Catalog open(Path stateDirectory, Nqn nqn) throws IOException {
        var reserve = new Reserve(stateDirectory);
        Path file = stateDirectory.resolve(FILE);
        var catalog = new Catalog(stateDirectory, reserve.call(() -> StateDatabase.open(file, MIGRATIONS)), reserve);
        try {
            catalog.claim(nqn);
            return catalog;
        } catch (IOException | RuntimeException e) {
            catalog.close();
            throw e;
        }
    }

    /// Opens that of a target whose files hold all that it has acknowledged, and changes nothing.
    static Catalog openStopped(Path stateDirectory) throws IOException {
        Path file = stateDirectory.resolve(FILE);
        if (!Files.isRegularFile(file) || Files.size(file) == 0) {
            throw new BadInputException(stateDirectory + " has no " + FILE + "; name a target's state directory");
        }
        var catalog = new Catalog(stateDirectory, StateDatabase.open(file, MIGRATIONS), new Reserve(stateDirectory));
        if (catalog.unflushedCache().isPresent()) {
            catalog.close();
            throw new BadInputException("the target of " + stateDirectory
                    + " did not stop in order; start it, let its hosts connect and restore their writes, and stop it");
        }
        return catalog;
    }

    static String newSerial() {
        return UUID.randomUUID().toString().replace("-", "").substring(0, SERIAL_CHARS);
    }

    private void claim(Nqn nqn) throws IOException {
        List<String> names = database.query("SELECT nqn FROM subsystem", row -> row.getString(1));
        if (names.isEmpty()) {
            database.update("INSERT INTO subsystem (nqn, serial) VALUES (?, ?)", nqn.value(), newSerial());
        } else if (!names.getFirst().equals(nqn.value())) {
            throw new BadInputException(directory + " holds the subsystem " + names.getFirst()
                    + "; use that NQN, or another state directory");
        }
    }

    Nqn nqn() throws IOException {
        return database.query("SELECT nqn FROM subsystem", row -> new Nqn(row.getString(1)))
                .getFirst();
    }

    /// The highest NSID that was ever used.
    int lastNsid() throws IOException {
        return database.query("SELECT max(seq) FROM sqlite_sequence WHERE name = 'namespace'", row -> row.getInt(1))
                .getFirst();
    }

    String serial() throws IOException {
        return database.query("SELECT serial FROM subsystem", row -> row.getString(1))
                .getFirst();
    }

    /// The name of the cache on which the last process ran, unless it recorded its stop.
    Optional<String> unflushedCache() throws IOException {
        return database
                .query(
                        "SELECT running_since_boot FROM subsystem WHERE running_since_boot IS NOT NULL",
                        row -> row.getString(1))
                .stream()
                .findAny();
    }

    /// Marks the target as running on `cache`, and returns how often a cache has been lost.
    long startRunning(String cache, boolean lastWasLost) throws IOException {
        database.transact(_ -> {
            database.execute("UPDATE subsystem SET running_since_boot = ?", cache);
            countLossIf(lastWasLost);
            return null;
        });
        return unsafeShutdowns();
    }

    long unsafeShutdowns() throws IOException {
        return database.query("SELECT unsafe_shutdowns FROM subsystem", row -> row.getLong(1))
                .getFirst();
    }

    /// Makes the next start count an unsafe shutdown, however this process ends.
    void spoilCache() throws IOException {
        database.update("UPDATE subsystem SET running_since_boot = 'a flush failed'");
    }

    void stopRunning(boolean flushed) throws IOException {
        database.transact(_ -> {
            database.execute("UPDATE subsystem SET running_since_boot = NULL");
            countLossIf(!flushed);
            return null;
        });
    }

    private void countLossIf(boolean lost) throws SQLException {
        if (lost) {
            database.execute("UPDATE subsystem SET unsafe_shutdowns = unsafe_shutdowns + 1");
            database.execute("UPDATE namespace SET awaits_writer = 1 WHERE reservation_type != 0");
        }
    }

    Set<Integer> awaitingWriters() throws IOException {
        return Set.copyOf(database.query("SELECT nsid FROM namespace WHERE awaits_writer", row -> row.getInt(1)));
    }

    void writerReturned(int nsid) throws IOException {
        database.update("UPDATE namespace SET awaits_writer = 0 WHERE nsid = ?", nsid);
    }

    /// How many of the namespaces named at start have been made, at any time.
    int initialNamespaces() throws IOException {
        return database.query("SELECT initial_namespaces FROM subsystem", row -> row.getInt(1))
                .getFirst();
    }

    boolean isRestricted() throws IOException {
        return database.query("SELECT restricted FROM subsystem", row -> row.getBoolean(1))
                .getFirst();
    }

    void restrict(boolean restricted) throws IOException {
        database.update("UPDATE subsystem SET restricted = ?", restricted);
    }

    List<NamespaceRecord> namespaces(boolean complete) throws IOException {
        record Row(NamespaceRecord namespace, int type, boolean persists) {}
        List<Row> rows = database.query(
                "SELECT * FROM namespace WHERE complete = ? ORDER BY nsid",
                row -> new Row(namespace(row), row.getInt("reservation_type"), row.getBoolean("reservation_persists")),
                complete);
        var records = new ArrayList<NamespaceRecord>();
        for (Row row : rows) {
            int nsid = row.namespace.nsid();
            List<Nqn> hosts =
                    database.query("SELECT nqn FROM host WHERE nsid = ?", host -> new Nqn(host.getString(1)), nsid);
            records.add(row.namespace
                    .withHosts(Set.copyOf(hosts))
                    .withReservation(row.persists ? reservation(nsid, row.type) : Reservation.NONE));
        }
        return records;
    }

    private static NamespaceRecord namespace(ResultSet row) throws SQLException {
        return new NamespaceRecord(
                row.getInt("nsid"),
                UUID.fromString(row.getString("uuid")),
                row.getLong("blocks"),
                row.getInt("block_bytes"),
                row.getBoolean("attached"),
                row.getBoolean("snapshot"));
    }

    private Reservation reservation(int nsid, int type) throws IOException {
        record Row(HostIdentity host, long key, boolean holder) {}
        List<Row> rows = database.query(
                "SELECT host_nqn, host_id, key, holder FROM registrant WHERE nsid = ?",
                row -> new Row(
                        new HostIdentity(new Nqn(row.getString(1)), UUID.fromString(row.getString(2))),
                        row.getLong(3),
                        row.getBoolean(4)),
                nsid);
        var keys = new HashMap<HostIdentity, Long>();
        rows.forEach(row -> keys.put(row.host, row.key));
        HostIdentity holder =
                rows.stream().filter(Row::holder).map(Row::host).findAny().orElse(null);
        return new Reservation(
                0, true, Map.copyOf(keys), ReservationType.of(type).orElse(null), holder);
    }

    /// Records the intent to make a namespace, under an NSID that was never used before.
    NamespaceRecord begin(UUID uuid, long blocks, int blockBytes, boolean snapshot) throws IOException {
        database.update(
                "INSERT INTO namespace (uuid, blocks, block_bytes, snapshot) VALUES (?, ?, ?, ?)",
                uuid.toString(),
                blocks,
                blockBytes,
                snapshot);
        return database.query("SELECT * FROM namespace WHERE uuid = ?", Catalog::namespace, uuid.toString())
                .getFirst();
    }

    /// Stores a namespace as complete. With `initial` it also counts as the next of those named at start.
    void save(NamespaceRecord namespace, boolean initial) throws IOException {
        Reservation reservation = namespace.reservation();
        ReservationType type = reservation.type();
        database.transact(_ -> {
            database.execute(
                    """
                    UPDATE namespace SET complete = 1, blocks = ?, attached = ?, reservation_type = ?,
                        reservation_persists = ? WHERE nsid = ?""",
                    namespace.blocks(),
                    namespace.attached(),
                    type == null ? 0 : type.code(),
                    reservation.persistent(),
                    namespace.nsid());
            database.execute("DELETE FROM registrant WHERE nsid = ?", namespace.nsid());
            for (Map.Entry<HostIdentity, Long> registrant : reservation.keys().entrySet()) {
                HostIdentity host = registrant.getKey();
                database.execute(
                        "INSERT INTO registrant VALUES (?, ?, ?, ?, ?)",
                        namespace.nsid(),
                        host.nqn().value(),
                        host.id().toString(),
                        registrant.getValue(),
                        host.equals(reservation.holder()));
            }
            database.execute("DELETE FROM host WHERE nsid = ?", namespace.nsid());
            for (Nqn host : namespace.hosts()) {
                database.execute("INSERT INTO host VALUES (?, ?)", namespace.nsid(), host.value());
            }
            if (initial) {
                database.execute("UPDATE subsystem SET initial_namespaces = initial_namespaces + 1");
            }
            return null;
        });
    }

    /// Records the intent to remove a namespace.
    void condemn(int nsid) throws IOException {
        database.update("UPDATE namespace SET complete = 0 WHERE nsid = ?", nsid);
    }

    void forget(int nsid) throws IOException {
        database.update("DELETE FROM namespace WHERE nsid = ?", nsid);
    }

    @Override
    public void close() throws IOException {
        database.close();
    }
}
