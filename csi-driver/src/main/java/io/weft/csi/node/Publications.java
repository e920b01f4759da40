package io.weft.csi.node;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.csi.host.internal.Events.Pod;
import io.weft.csi.state.DurableFiles;
import java.io.IOException;
import java.io.StringReader;
import java.io.StringWriter;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.UUID;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Which pod has which volume, in a file for each target path. A kubelet says so only once, and a node may not list
/// pods. The files serve only for warnings, so a failure to keep them fails no call.
record Publications(Path folder) {
    private static final Logger log = LoggerFactory.getLogger(Publications.class);
    private static final String VERSION = "1";
    private static final String POD = "csi.storage.k8s.io/pod.";
    private static final List<String> FIELDS = List.of("volume", "target", "namespace", "name", "uid");

    record Publication(String volumeId, Path target, Pod pod) {}

    /// Does nothing unless the volume's context names a pod.
    void add(String volumeId, Path target, Map<String, String> context) {
        var fields = new Properties();
        fields.putAll(Map.of("version", VERSION, "volume", volumeId, "target", target.toString()));
        for (String field : List.of("namespace", "name", "uid")) {
            if (!context.containsKey(POD + field)) {
                return;
            }
            fields.put(field, context.get(POD + field));
        }
        try {
            var text = new StringWriter();
            fields.store(text, null);
            DurableFiles.write(fileOf(target), text.toString());
        } catch (IOException e) {
            log.warn("The pod at {} will get no Events about its volume: {}", target, e.toString());
        }
    }

    void remove(Path target) {
        try {
            Files.deleteIfExists(fileOf(target));
        } catch (IOException e) {
            log.warn("Cannot forget the pod at {}: {}", target, e.toString());
        }
    }

    List<Publication> all() throws IOException {
        var all = new ArrayList<Publication>();
        if (Files.isDirectory(folder)) {
            try (DirectoryStream<Path> files = Files.newDirectoryStream(folder, "*.pod")) {
                for (Path file : files) {
                    read(file).ifPresent(all::add);
                }
            }
        }
        return all;
    }

    /// Passes over what has just been removed, and what a later release wrote.
    private static Optional<Publication> read(Path file) throws IOException {
        var fields = new Properties();
        try {
            fields.load(new StringReader(Files.readString(file)));
        } catch (NoSuchFileException e) {
            return Optional.empty();
        }
        if (!VERSION.equals(fields.get("version")) || !fields.keySet().containsAll(FIELDS)) {
            return Optional.empty();
        }
        List<String> values = FIELDS.stream().map(fields::getProperty).toList();
        var pod = new Pod(values.get(2), values.get(3), values.get(4));
        return Optional.of(new Publication(values.get(0), Path.of(values.get(1)), pod));
    }

    private Path fileOf(Path target) {
        return folder.resolve(UUID.nameUUIDFromBytes(target.toString().getBytes(UTF_8)) + ".pod");
    }
}
