package io.weft.agent.internal;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.csi.state.DurableFiles;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.TextFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;

/// The agent's own files, which only their owner can reach. Each is JSON with a format version.
public final class StateFolder {
    private static final int VERSION = 1;
    private static final int MAX_BYTES = 64 << 20;
    private static final String MADE = "made";
    private static final ObjectMapper JSON = new ObjectMapper();

    private final Path path;
    private final Set<String> made;

    public StateFolder(Path folder) throws IOException {
        path = privateFolder(folder).toAbsolutePath();
        made = new TreeSet<>(List.of(read(MADE, String[].class).orElse(new String[0])));
    }

    static Path privateFolder(Path folder) throws IOException {
        return Files.setPosixFilePermissions(
                Files.createDirectories(folder), PosixFilePermissions.fromString("rwx------"));
    }

    /// Writes a file that only its owner can read, in a folder that is already so.
    public static void writePrivate(Path file, String text) throws IOException {
        DurableFiles.write(file, text);
        Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-------"));
    }

    public Path subfolder(String name) throws IOException {
        return privateFolder(path.resolve(name));
    }

    <T> Optional<T> read(String name, Class<T> type) {
        Path file = path.resolve(name + ".json");
        if (!Files.exists(file)) {
            return Optional.empty();
        }
        try {
            JsonNode tree = JSON.readTree(TextFile.read(file, MAX_BYTES));
            if (tree.path("version").asInt() > VERSION) {
                throw new BadInputException(file + " was written by a later release; upgrade Weft");
            }
            if (tree.hasNonNull(name)) {
                return Optional.of(JSON.treeToValue(tree.get(name), type));
            }
        } catch (JsonProcessingException mayQuoteAKey) {
            // Reported below, without its words.
        }
        throw new BadInputException(
                file + " is damaged; remove it, and the agent makes it again from the cluster and the pool");
    }

    void write(String name, Object content) throws IOException {
        var tree = JSON.createObjectNode().put("version", VERSION).putPOJO(name, content);
        writePrivate(
                path.resolve(name + ".json"),
                JSON.writerWithDefaultPrettyPrinter().writeValueAsString(tree) + "\n");
    }

    /// The things on the server that the agent made and that bear no mark of it.
    public Set<String> made() {
        return Set.copyOf(made);
    }

    /// Call it before making them.
    public void note(Collection<String> things) throws IOException {
        var next = new TreeSet<>(made);
        if (next.addAll(things)) {
            write(MADE, next);
            made.addAll(things);
        }
    }

    /// Call it after removing them.
    public void forget(Collection<String> things) throws IOException {
        if (made.removeAll(Set.copyOf(things))) {
            write(MADE, made);
        }
    }
}
