package io.weft.crds.source;

import static io.weft.nvme.text.Printable.quote;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import io.weft.nvme.text.TextFile;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

/// The resources in a file, or in the `.yaml`, `.yml` and `.json` files of a folder, as they were when it was read.
/// It holds Weft's kinds, Secrets and Nodes, and ignores the rest.
public final class Manifests implements Resources {
    static final int MAX_FILE_BYTES = 8 << 20;
    static final int MAX_TOTAL_BYTES = 32 << 20;
    static final int MAX_FILES = 10_000;

    private final Map<Class<?>, SortedMap<String, Found>> byKind = new HashMap<>();

    private record Found(HasMetadata resource, String place) {}

    private Manifests() {}

    /// Reads and checks everything.
    ///
    /// @throws BadInputException naming the file, document and field of the first mistake
    public static Manifests read(Path fileOrFolder) {
        var manifests = new Manifests();
        long total = 0;
        for (Path file : files(fileOrFolder)) {
            String text = TextFile.read(file, MAX_FILE_BYTES);
            total += text.length();
            if (total > MAX_TOTAL_BYTES) {
                throw new BadInputException(
                        fileOrFolder + " holds more than the limit of " + MAX_TOTAL_BYTES + " bytes");
            }
            manifests.addAll(text, Printable.escape(file.toString()));
        }
        return manifests;
    }

    /// The same for YAML that is already in memory, which an error calls `source`.
    public static Manifests parse(String yaml, String source) {
        var manifests = new Manifests();
        manifests.addAll(yaml, source);
        return manifests;
    }

    /// Hidden files are left out: they are editors' copies, and the inner folders of a mounted ConfigMap.
    static List<Path> files(Path fileOrFolder) {
        if (!Files.isDirectory(fileOrFolder)) {
            return List.of(fileOrFolder);
        }
        try (Stream<Path> entries = Files.list(fileOrFolder)) {
            List<Path> files = entries.filter(
                            file -> file.getFileName().toString().matches("(?is)[^.].*\\.(ya?ml|json)"))
                    .filter(file -> !Files.isDirectory(file))
                    .limit(MAX_FILES + 1)
                    .sorted()
                    .toList();
            if (files.size() > MAX_FILES) {
                throw new BadInputException(fileOrFolder + " holds more than the limit of " + MAX_FILES + " manifests");
            }
            return files;
        } catch (IOException | UncheckedIOException e) {
            throw new BadInputException(fileOrFolder + " cannot be listed: " + e, e);
        }
    }

    private void addAll(String yaml, String source) {
        List<JsonNode> documents = YamlDocuments.parse(yaml, source);
        for (int i = 0; i < documents.size(); i++) {
            add(documents.get(i), source + ", document " + (i + 1));
        }
    }

    private void add(JsonNode document, String place) {
        if (document.path("kind").asText().endsWith("List")
                && document.path("items").isArray()) {
            JsonNode items = document.path("items");
            for (int i = 0; i < items.size(); i++) {
                add(items.get(i), place + ", item " + (i + 1));
            }
        } else if (!document.isNull()) {
            Binding.bind(document, place).ifPresent(resource -> keep(resource, place));
        }
    }

    private void keep(HasMetadata resource, String place) {
        String name = resource.getMetadata().getName();
        Found other = byKind.computeIfAbsent(resource.getClass(), _ -> new TreeMap<>())
                .put(name, new Found(resource, place));
        if (other != null) {
            throw new BadInputException("%s: %s %s is already defined in %s"
                    .formatted(place, resource.getKind(), quote(name), other.place()));
        }
    }

    @Override
    public <T extends HasMetadata> List<T> list(Class<T> kind) {
        return found(kind).values().stream()
                .map(found -> kind.cast(found.resource()))
                .toList();
    }

    @Override
    public <T extends HasMetadata> Optional<T> get(Class<T> kind, String name) {
        return Optional.ofNullable(found(kind).get(name)).map(found -> kind.cast(found.resource()));
    }

    /// The file and document that define one of these resources, as an error starts.
    public String placeOf(HasMetadata resource) {
        String name = resource.getMetadata().getName();
        return Binding.describe(
                requireNonNull(found(resource.getClass()).get(name)).place(), resource.getKind(), name);
    }

    private SortedMap<String, Found> found(Class<?> kind) {
        return byKind.getOrDefault(kind, Collections.emptySortedMap());
    }
}
