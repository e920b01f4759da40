package io.weft.fabric.state;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.sqlite.SQLiteJDBCLoader;

/// Loads SQLite's native code and leaves no file behind. The driver alone would unpack a copy for every process, and
/// remove it only if the JVM ran all its shutdown hooks.
final class SqliteLibrary {
    private static final String UNPACK_INTO = "org.sqlite.tmpdir";

    private static boolean loaded;

    private SqliteLibrary() {}

    static synchronized void load() throws IOException {
        if (loaded) {
            return;
        }
        String parent = System.getProperty(UNPACK_INTO, System.getProperty("java.io.tmpdir"));
        Path folder = Files.createTempDirectory(Path.of(parent), "weft-sqlite");
        System.setProperty(UNPACK_INTO, folder.toString());
        try {
            loaded = SQLiteJDBCLoader.initialize();
        } catch (Exception e) {
            throw new IOException(
                    "cannot load SQLite from " + parent + ", which must be writable and allow execution", e);
        } finally {
            System.setProperty(UNPACK_INTO, parent);
            try (Stream<Path> tree = Files.walk(folder)) {
                for (Path path : tree.toList().reversed()) {
                    Files.delete(path);
                }
            }
        }
    }
}
