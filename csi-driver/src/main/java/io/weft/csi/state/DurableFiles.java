package io.weft.csi.state;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;

/// Changes that are whole and on disk when the method returns. One writer at a time for each file.
public final class DurableFiles {
    private DurableFiles() {}

    public static void write(Path file, String text) throws IOException {
        Files.createDirectories(folderOf(file));
        Path draft = file.resolveSibling(file.getFileName() + ".new");
        Files.writeString(draft, text);
        sync(draft);
        Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
        sync(folderOf(file));
    }

    public static void delete(Path file) throws IOException {
        if (Files.deleteIfExists(file)) {
            sync(folderOf(file));
        }
    }

    private static Path folderOf(Path file) {
        return file.toAbsolutePath().resolveSibling("");
    }

    private static void sync(Path path) throws IOException {
        try (var channel = FileChannel.open(path)) {
            channel.force(true);
        }
    }
}
