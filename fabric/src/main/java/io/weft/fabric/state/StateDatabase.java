package io.weft.fabric.state;

import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteErrorCode;

/// A SQLite database that one process owns. A transaction that has returned survives a power cut.
public final class StateDatabase implements AutoCloseable {
    /// Work within a transaction.
    public interface Transaction<T extends @Nullable Object> {
        T run(Connection connection) throws SQLException;
    }

    /// Makes a value of the current row.
    public interface Row<T> {
        T read(ResultSet row) throws SQLException;
    }

    private final Path file;
    private final Connection connection;

    private StateDatabase(Path file, Connection connection) {
        this.file = file;
        this.connection = connection;
    }

    /// Opens or creates `file`, with its directory, and brings it to the newest format.
    ///
    /// @param migrations element `n` holds the statements that turn format `n` into format `n + 1`, where 0 is an
    /// empty file. Released elements never change.
    /// @throws IOException if another process has the file, or a newer release wrote it
    public static StateDatabase open(Path file, List<List<String>> migrations) throws IOException {
        Path directory = file.toAbsolutePath().resolveSibling(".").normalize();
        if (!Files.isDirectory(directory)) {
            createDirectory(directory);
        }
        SqliteLibrary.load();
        var config = new SQLiteConfig();
        config.setBusyTimeout(0);
        config.enforceForeignKeys(true);
        StateDatabase database;
        try {
            database = new StateDatabase(file, config.createConnection("jdbc:sqlite:" + file.toUri()));
        } catch (SQLException e) {
            throw failure(file, e);
        }
        try {
            database.configure();
            database.migrate(migrations);
            return database;
        } catch (IOException e) {
            database.close();
            throw e;
        }
    }

    private static void createDirectory(Path directory) throws IOException {
        try {
            Files.createDirectories(
                    directory, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
            syncDirectory(directory.resolve(".."));
        } catch (IOException e) {
            throw new IOException(
                    "cannot create the state directory " + Printable.quote(directory.toString()) + ": "
                            + e.getClass().getSimpleName(),
                    e);
        }
    }

    /// Makes the creation, renaming or removal of a directory's entries durable.
    public static void syncDirectory(Path directory) throws IOException {
        try (FileChannel channel = FileChannel.open(directory, StandardOpenOption.READ)) {
            channel.force(true);
        }
    }

    /// The locking mode comes before anything reads the file. Otherwise SQLite keeps the log's index in a further
    /// file, which it cannot make on a full disk.
    private void configure() throws IOException {
        try {
            execute("PRAGMA locking_mode = EXCLUSIVE");
            execute("PRAGMA synchronous = FULL");
        } catch (SQLException e) {
            throw failure(file, e);
        }
    }

    private void migrate(List<List<String>> migrations) throws IOException {
        int found = query("PRAGMA user_version", row -> row.getInt(1)).getFirst();
        if (found > migrations.size()) {
            throw new IOException(file + " has format " + found + ", and this release reads up to " + migrations.size()
                    + "; run the newer release that wrote it");
        }
        try {
            execute("PRAGMA journal_mode = WAL");
        } catch (SQLException e) {
            throw failure(file, e);
        }
        // Even with nothing to migrate this takes the write lock, which is then held until the close.
        transact(_ -> {
            for (List<String> statements : migrations.subList(found, migrations.size())) {
                for (String statement : statements) {
                    execute(statement);
                }
            }
            if (found < migrations.size()) {
                execute("PRAGMA user_version = " + migrations.size());
            }
            return null;
        });
    }

    /// Runs `work` alone, and commits all of it or none.
    public synchronized <T extends @Nullable Object> T transact(Transaction<T> work) throws IOException {
        try {
            execute("BEGIN IMMEDIATE");
            try {
                T result = work.run(connection);
                execute("COMMIT");
                return result;
            } catch (SQLException | RuntimeException e) {
                rollBack(e);
                throw e;
            }
        } catch (SQLException e) {
            throw failure(file, e);
        }
    }

    private void rollBack(Exception cause) {
        try {
            execute("ROLLBACK");
        } catch (SQLException e) {
            // SQLite has rolled back by itself after some errors, a full disk among them.
            cause.addSuppressed(e);
        }
    }

    /// One statement as a transaction of its own.
    public void update(String sql, Object... parameters) throws IOException {
        transact(_ -> {
            execute(sql, parameters);
            return null;
        });
    }

    public synchronized <T> List<T> query(String sql, Row<T> reader, Object... parameters) throws IOException {
        try (PreparedStatement statement = prepare(sql, parameters);
                ResultSet rows = statement.executeQuery()) {
            var values = new ArrayList<T>();
            while (rows.next()) {
                values.add(reader.read(rows));
            }
            return values;
        } catch (SQLException e) {
            throw failure(file, e);
        }
    }

    private PreparedStatement prepare(String sql, Object[] parameters) throws SQLException {
        PreparedStatement statement = connection.prepareStatement(sql);
        for (int i = 0; i < parameters.length; i++) {
            statement.setObject(i + 1, parameters[i]);
        }
        return statement;
    }

    /// Runs one statement within [#transact].
    public void execute(String sql, Object... parameters) throws SQLException {
        try (PreparedStatement statement = prepare(sql, parameters)) {
            statement.execute();
        }
    }

    private static IOException failure(Path file, SQLException e) {
        return e.getErrorCode() == SQLiteErrorCode.SQLITE_BUSY.code
                ? new IOException(file + " is in use by another process; give each its own state directory", e)
                : new IOException(file + ": " + e.getMessage(), e);
    }

    @Override
    public synchronized void close() throws IOException {
        try {
            connection.close();
        } catch (SQLException e) {
            throw failure(file, e);
        }
    }
}
