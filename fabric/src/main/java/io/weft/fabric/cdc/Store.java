package io.weft.fabric.cdc;

import io.weft.fabric.state.StateDatabase;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.Octets;
import io.weft.nvme.zoning.ZoneAlias;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The CDC's state on disk. Entries, ZoneGroups and aliases are kept in their wire formats, which cannot change.
final class Store implements Closeable {
    static final String FILE = "cdc.db";
    static final int AUDIT_LINES = 100_000;

    private static final Logger log = LoggerFactory.getLogger(Store.class);

    private static final List<List<String>> MIGRATIONS = List.of(List.of(
            "CREATE TABLE cdc (nqn TEXT NOT NULL, runs INTEGER NOT NULL, last_key INTEGER NOT NULL) STRICT",
            """
            CREATE TABLE registration (
                id INTEGER PRIMARY KEY, owner TEXT NOT NULL, entity_type TEXT NOT NULL, entity_id TEXT NOT NULL,
                entity_name TEXT NOT NULL, entity_version TEXT NOT NULL, port_local INTEGER NOT NULL,
                entry BLOB NOT NULL) STRICT""",
            """
            CREATE TABLE active_group (
                key INTEGER PRIMARY KEY, originator TEXT NOT NULL, name TEXT NOT NULL, generation INTEGER NOT NULL,
                body BLOB NOT NULL, UNIQUE (originator, name)) STRICT""",
            "CREATE TABLE configured_alias (position INTEGER PRIMARY KEY, body BLOB NOT NULL) STRICT",
            "CREATE TABLE configured_group (position INTEGER PRIMARY KEY, body BLOB NOT NULL) STRICT",
            "CREATE TABLE pull_source (endpoint TEXT PRIMARY KEY) STRICT",
            """
            CREATE TABLE audit (
                id INTEGER PRIMARY KEY, epoch_millis INTEGER NOT NULL, who TEXT NOT NULL, what TEXT NOT NULL) STRICT"""));

    /// What was stored, as the changes that lead to it from nothing.
    ///
    /// @param lastKey the highest that a ZoneGroup has ever had
    record Contents(Nqn nqn, long earlierRuns, int lastKey, List<Change> changes) {}

    private final Path file;
    private final StateDatabase database;

    Store(Path directory) throws IOException {
        file = directory.resolve(FILE);
        database = StateDatabase.open(file, MIGRATIONS);
    }

    /// Reads everything, and counts this run. A new CDC is given its name here.
    Contents load() throws IOException {
        database.update(
                "INSERT INTO cdc SELECT ?, 0, 0 WHERE NOT EXISTS (SELECT * FROM cdc)",
                Nqn.of(UUID.randomUUID()).value());
        Contents contents;
        try {
            List<Change> changes = readChanges();
            contents = database.query(
                            "SELECT nqn, runs, last_key FROM cdc",
                            row -> new Contents(new Nqn(row.getString(1)), row.getLong(2), row.getInt(3), changes))
                    .getFirst();
        } catch (IllegalArgumentException e) {
            throw new IOException(file + " is damaged (" + e.getMessage() + "); restore it from a copy", e);
        }
        try {
            database.update("UPDATE cdc SET runs = runs + 1");
        } catch (IOException e) {
            log.warn("serving what is stored, but changes will be refused until this passes: {}", e.getMessage());
        }
        return contents;
    }

    private List<Change> readChanges() throws IOException {
        var changes = new ArrayList<Change>();
        database.query("SELECT * FROM registration", Store::readRegistration).stream()
                .collect(Collectors.groupingBy(Registration::role))
                .forEach((role, records) -> changes.add(new Change.Records(role, List.of(), records)));
        changes.addAll(database.query("SELECT key, generation, body FROM active_group", row -> {
            byte[] body = row.getBytes(3);
            var active = new ActiveGroup(row.getInt(1), row.getLong(2), ZoneGroup.decode(body));
            return new Change.Activation(null, active, Octets.of(body));
        }));
        var config = new ZoneConfig(
                database.query(
                        "SELECT body FROM configured_alias ORDER BY position",
                        row -> ZoneAlias.decode(row.getBytes(1))),
                database.query(
                        "SELECT body FROM configured_group ORDER BY position",
                        row -> ZoneGroup.decode(row.getBytes(1))));
        changes.add(new Change.Configuration(ZoneConfig.EMPTY, config));
        changes.addAll(database.query(
                "SELECT endpoint FROM pull_source",
                row -> new Change.PullSource(Endpoint.parse(row.getString(1)), true)));
        return changes;
    }

    private static Registration readRegistration(ResultSet row) throws SQLException {
        var entity = new Entity(
                Entity.Type.valueOf(row.getString("entity_type")),
                new Nqn(row.getString("entity_id")),
                row.getString("entity_name"),
                row.getString("entity_version"));
        return new Registration(
                row.getLong("id"),
                row.getString("owner"),
                entity,
                row.getBoolean("port_local"),
                DiscoveryEntry.decode(row.getBytes("entry")));
    }

    /// Stores the changes and their audit lines in one transaction.
    void write(List<Change> changes, List<AuditRecord> audit) throws IOException {
        database.transact(connection -> {
            for (Change change : changes) {
                write(connection, change);
            }
            forEach(
                    connection,
                    "INSERT INTO audit VALUES (NULL, ?, ?, ?)",
                    audit,
                    line -> List.of(line.at().toEpochMilli(), line.who(), line.what()));
            run(connection, "DELETE FROM audit WHERE id <= (SELECT max(id) FROM audit) - ?", AUDIT_LINES);
            return true;
        });
    }

    private static void write(Connection connection, Change change) throws SQLException {
        switch (change) {
            case Change.Records records -> {
                forEach(
                        connection,
                        "DELETE FROM registration WHERE id = ?",
                        records.removed(),
                        record -> List.of(record.id()));
                forEach(
                        connection,
                        "INSERT INTO registration VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                        records.added(),
                        Store::columnsOf);
            }
            case Change.Activation(var _, ActiveGroup after, Octets body) -> {
                ZoneGroupId id = after.group().id();
                run(
                        connection,
                        "INSERT OR REPLACE INTO active_group VALUES (?, ?, ?, ?, ?)",
                        after.key(),
                        id.originator().value(),
                        id.name(),
                        after.generation(),
                        body.toArray());
                run(connection, "UPDATE cdc SET last_key = max(last_key, ?)", after.key());
            }
            case Change.Deactivation(ActiveGroup before) ->
                run(connection, "DELETE FROM active_group WHERE key = ?", before.key());
            case Change.Configuration(var _, ZoneConfig after) -> {
                run(connection, "DELETE FROM configured_alias");
                run(connection, "DELETE FROM configured_group");
                forEach(
                        connection,
                        "INSERT INTO configured_alias VALUES (NULL, ?)",
                        after.aliases(),
                        alias -> List.of(alias.encode()));
                forEach(
                        connection,
                        "INSERT INTO configured_group VALUES (NULL, ?)",
                        after.groups(),
                        group -> List.of(group.encode()));
            }
            case Change.PullSource(Endpoint source, boolean remembered) ->
                run(
                        connection,
                        remembered
                                ? "INSERT OR IGNORE INTO pull_source VALUES (?)"
                                : "DELETE FROM pull_source WHERE endpoint = ?",
                        source.toString());
        }
    }

    private static List<Object> columnsOf(Registration record) {
        Entity entity = record.entity();
        return List.of(
                record.id(),
                record.owner(),
                entity.type().name(),
                entity.id().value(),
                entity.name(),
                entity.version(),
                record.portLocal(),
                record.entry().encode());
    }

    private static void run(Connection connection, String sql, Object... parameters) throws SQLException {
        forEach(connection, sql, List.of(List.of(parameters)), row -> row);
    }

    private static <T> void forEach(
            Connection connection, String sql, List<T> items, Function<T, List<Object>> parametersOf)
            throws SQLException {
        try (PreparedStatement statement = connection.prepareStatement(sql)) {
            for (T item : items) {
                int position = 1;
                for (Object parameter : parametersOf.apply(item)) {
                    statement.setObject(position++, parameter);
                }
                statement.executeUpdate();
            }
        }
    }

    /// The last `count` audit lines, oldest first.
    List<AuditRecord> history(int count) throws IOException {
        return database.query(
                        "SELECT epoch_millis, who, what FROM audit ORDER BY id DESC LIMIT ?",
                        row -> new AuditRecord(
                                Instant.ofEpochMilli(row.getLong(1)), row.getString(2), row.getString(3)),
                        count)
                .reversed();
    }

    @Override
    public void close() throws IOException {
        database.close();
    }
}
