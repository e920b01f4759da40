package io.weft.csi.provision;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.csi.state.DurableFiles;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.TextFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentSkipListMap;

/// A folder with one JSON file for each entry, for a driver without an API server. One process owns the folder.
public final class FileLedger implements Ledger {
    private static final int VERSION = 2;
    private static final int MAX_BYTES = 1 << 20;
    private static final ObjectMapper JSON = new ObjectMapper();

    private record Stored(int version, String name, long createdMillis, Spec spec) {}

    private final Path folder;
    private final Map<String, Entry> entries = new ConcurrentSkipListMap<>();

    public FileLedger(Path folder) throws IOException {
        this.folder = Files.createDirectories(folder);
        try (var files = Files.newDirectoryStream(folder, "*.json")) {
            for (Path file : files) {
                Stored stored = read(file);
                entries.put(
                        stored.name(),
                        new Entry(stored.name(), stored.spec(), Instant.ofEpochMilli(stored.createdMillis()), ""));
            }
        }
    }

    private static Stored read(Path file) {
        try {
            JsonNode tree = JSON.readTree(TextFile.read(file, MAX_BYTES));
            if (tree.path("version").asInt() > VERSION) {
                throw new BadInputException(file + " was written by a later release; upgrade Weft");
            }
            if (!tree.hasNonNull("name") || !tree.hasNonNull("spec")) {
                throw damaged(file);
            }
            return JSON.treeToValue(tree, Stored.class);
        } catch (JsonProcessingException e) {
            throw damaged(file);
        }
    }

    private static BadInputException damaged(Path file) {
        return new BadInputException(
                file + " is damaged; restore it, or remove it and with it the record of that volume");
    }

    @Override
    public Optional<Entry> get(String name) {
        return Optional.ofNullable(entries.get(name));
    }

    @Override
    public List<Entry> list() {
        return List.copyOf(entries.values());
    }

    @Override
    public List<Entry> holders(VolumeHandle handle) {
        return entries.values().stream().filter(entry -> entry.has(handle)).toList();
    }

    @Override
    public Entry add(String name, Spec spec) throws IOException {
        return write(name, spec, Instant.ofEpochMilli(System.currentTimeMillis()));
    }

    @Override
    public Entry update(Entry entry, Spec spec) throws IOException {
        return write(entry.name(), spec, entry.created());
    }

    private Entry write(String name, Spec spec, Instant created) throws IOException {
        var stored = new Stored(VERSION, name, created.toEpochMilli(), spec);
        DurableFiles.write(file(name), JSON.writerWithDefaultPrettyPrinter().writeValueAsString(stored) + "\n");
        var entry = new Entry(name, spec, created, "");
        entries.put(name, entry);
        return entry;
    }

    @Override
    public void remove(Entry entry) throws IOException {
        DurableFiles.delete(file(entry.name()));
        entries.remove(entry.name());
    }

    private Path file(String name) {
        return folder.resolve(name + ".json");
    }
}
