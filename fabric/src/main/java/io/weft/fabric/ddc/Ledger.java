package io.weft.fabric.ddc;

import io.weft.fabric.state.StateDatabase;
import io.weft.fabric.state.internal.DiskWait;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/// What a target must remember of its CDCs across a restart.
final class Ledger implements Closeable {
    private static final List<List<String>> MIGRATIONS = List.of(List.of(
            "CREATE TABLE pushed (cdc TEXT NOT NULL, entry BLOB NOT NULL, PRIMARY KEY (cdc, entry))",
            "CREATE TABLE pullers (cdc TEXT PRIMARY KEY, nqn TEXT NOT NULL)"));

    private final StateDatabase database;

    Ledger(Path stateDirectory) throws IOException {
        database = StateDatabase.open(stateDirectory.resolve("registrations.db"), MIGRATIONS);
    }

    /// The entries that the CDC may hold from this target. DIM has no way to ask.
    List<DiscoveryEntry> pushedTo(Endpoint cdc) throws IOException {
        return query(
                "SELECT entry FROM pushed WHERE cdc = ?",
                row -> DiscoveryEntry.decode(row.getBytes(1)),
                cdc.toString());
    }

    void addPushed(Endpoint cdc, DiscoveryEntry entry) throws IOException {
        update("INSERT OR IGNORE INTO pushed VALUES (?, ?)", cdc.toString(), entry.encode());
    }

    void removePushed(Endpoint cdc, DiscoveryEntry entry) throws IOException {
        update("DELETE FROM pushed WHERE cdc = ? AND entry = ?", cdc.toString(), entry.encode());
    }

    /// The NQN that the CDC gave in answer to the last kickstart.
    Optional<Nqn> puller(Endpoint cdc) throws IOException {
        return query("SELECT nqn FROM pullers WHERE cdc = ?", row -> new Nqn(row.getString(1)), cdc.toString()).stream()
                .findAny();
    }

    void setPuller(Endpoint cdc, Nqn nqn) throws IOException {
        update("INSERT OR REPLACE INTO pullers VALUES (?, ?)", cdc.toString(), nqn.value());
    }

    private <T> List<T> query(String sql, StateDatabase.Row<T> reader, Object... parameters) throws IOException {
        return DiskWait.call(() -> database.query(sql, reader, parameters));
    }

    private void update(String sql, Object... parameters) throws IOException {
        DiskWait.run(() -> database.update(sql, parameters));
    }

    @Override
    public void close() throws IOException {
        database.close();
    }
}
