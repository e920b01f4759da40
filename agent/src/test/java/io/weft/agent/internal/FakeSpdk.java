package io.weft.agent.internal;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.weft.agent.internal.spdk.Rpc;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.UUID;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// An imitation of the calls that the agent makes to SPDK, with one lvstore. `SpdkTest` holds it to the real answers.
final class FakeSpdk implements Rpc {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final int BLOCK = 4096;
    private static final int MIB = 1 << 20;

    private static final class Lvol {
        long mebibytes;
        boolean snapshot;

        @Nullable
        Lvol parent;
    }

    private final String storeId = UUID.randomUUID().toString();
    private final Map<String, Lvol> lvols = new TreeMap<>();
    private final Map<String, ObjectNode> subsystems = new TreeMap<>();
    private final Set<String> transports = new TreeSet<>();
    private final Set<String> keys = new TreeSet<>();
    private final Map<String, List<String>> keysOfHosts = new HashMap<>();

    @Override
    public synchronized JsonNode call(String method, Map<String, ?> parameters) throws IOException {
        JsonNode in = JSON.valueToTree(parameters);
        return JSON.valueToTree(
                method.startsWith("bdev_")
                        ? bdev(method, in)
                        : method.startsWith("keyring_") ? keyring(method, in) : nvmf(method, in));
    }

    private Object bdev(String method, JsonNode in) throws IOException {
        switch (method) {
            case "bdev_wait_for_examine" -> {}
            case "bdev_lvol_get_lvstores" -> {
                return List.of(Map.of(
                        "uuid",
                        storeId,
                        "name",
                        "pool",
                        "base_bdev",
                        "disk",
                        "total_data_clusters",
                        63,
                        "free_clusters",
                        63,
                        "block_size",
                        BLOCK,
                        "cluster_size",
                        MIB));
            }
            case "bdev_lvol_get_lvols" -> {
                return lvols.keySet().stream().map(name -> Map.of("name", name)).toList();
            }
            case "bdev_get_bdevs" -> {
                return bdevs(in.path("name").asText());
            }
            case "bdev_lvol_create" ->
                add(in.path("lvol_name").asText()).mebibytes =
                        in.path("size_in_mib").asLong();
            case "bdev_lvol_snapshot" -> {
                Lvol source = lvol(in.path("lvol_name"));
                require(!source.snapshot);
                Lvol snapshot = add(in.path("snapshot_name").asText());
                snapshot.mebibytes = source.mebibytes;
                snapshot.snapshot = true;
                snapshot.parent = source.parent;
                source.parent = snapshot;
            }
            case "bdev_lvol_clone" -> {
                Lvol source = lvol(in.path("snapshot_name"));
                require(source.snapshot);
                Lvol clone = add(in.path("clone_name").asText());
                clone.mebibytes = source.mebibytes;
                clone.parent = source;
            }
            case "bdev_lvol_resize" -> {
                require(!lvol(in.path("name")).snapshot);
                lvol(in.path("name")).mebibytes = in.path("size_in_mib").asLong();
            }
            case "bdev_lvol_rename" -> {
                Lvol lvol = lvol(in.path("old_name"));
                require(!lvol.snapshot);
                lvols.values().remove(lvol);
                lvols.put(in.path("new_name").asText(), lvol);
            }
            case "bdev_lvol_delete" -> {
                Lvol lvol = lvol(in.path("name"));
                require(clonesOf(lvol).size() <= 1);
                clonesOf(lvol).forEach(clone -> requireNonNull(lvols.get(clone)).parent = lvol.parent);
                lvols.values().remove(lvol);
            }
            default -> throw new AssertionError(method);
        }
        return true;
    }

    private List<Object> bdevs(String name) throws IOException {
        if (name.equals("disk")) {
            return List.of(Map.of("supported_io_types", Map.of("unmap", true)));
        }
        var found = new ArrayList<Object>();
        lvols.forEach((its, lvol) -> {
            if (name.isEmpty() || name.equals("pool/" + its)) {
                found.add(Map.of(
                        "aliases",
                        List.of("pool/" + its),
                        "block_size",
                        BLOCK,
                        "num_blocks",
                        lvol.mebibytes * MIB / BLOCK,
                        "driver_specific",
                        Map.of("lvol", Map.of("snapshot", lvol.snapshot, "clones", clonesOf(lvol)))));
            }
        });
        require(name.isEmpty() || !found.isEmpty());
        return found;
    }

    private List<String> clonesOf(Lvol parent) {
        return lvols.entrySet().stream()
                .filter(it -> parent.equals(it.getValue().parent))
                .map(Map.Entry::getKey)
                .toList();
    }

    private Lvol add(String name) throws IOException {
        var lvol = new Lvol();
        require(name.length() < 64 && lvols.putIfAbsent(name, lvol) == null);
        return lvol;
    }

    private Lvol lvol(JsonNode alias) throws IOException {
        return Optional.ofNullable(lvols.get(alias.asText().replace("pool/", "")))
                .orElseThrow(() -> new IOException("no such lvol"));
    }

    private Object keyring(String method, JsonNode in) throws IOException {
        switch (method) {
            case "keyring_get_keys" -> {
                return keys.stream()
                        .map(key -> Map.of(
                                "name",
                                key,
                                "removed",
                                false,
                                "refcnt",
                                1
                                        + keysOfHosts.values().stream()
                                                .filter(used -> used.contains(key))
                                                .count()))
                        .toList();
            }
            case "keyring_file_add_key" ->
                require(Files.getPosixFilePermissions(Path.of(in.path("path").asText()))
                                .equals(PosixFilePermissions.fromString("rw-------"))
                        && keys.add(in.path("name").asText()));
            case "keyring_file_remove_key" ->
                require(keys.remove(in.path("name").asText()));
            default -> throw new AssertionError(method);
        }
        return true;
    }

    private Object nvmf(String method, JsonNode in) throws IOException {
        String nqn = in.path("nqn").asText();
        switch (method) {
            case "nvmf_get_transports" -> {
                return transports.stream().map(type -> Map.of("trtype", type)).toList();
            }
            case "nvmf_get_subsystems" -> {
                return subsystems.values().stream().map(ObjectNode::deepCopy).toList();
            }
            case "nvmf_create_transport" ->
                require(transports.add(in.path("trtype").asText().toUpperCase(Locale.ROOT)));
            case "nvmf_create_subsystem" -> require(subsystems.putIfAbsent(nqn, in.deepCopy()) == null);
            case "nvmf_delete_subsystem" -> {
                require(subsystems.remove(nqn) != null);
                keysOfHosts.keySet().removeIf(host -> host.startsWith(nqn + " "));
            }
            default ->
                change(
                        method,
                        Optional.ofNullable(subsystems.get(nqn))
                                .orElseThrow(() -> new IOException("no such subsystem")),
                        in);
        }
        return true;
    }

    private void change(String method, ObjectNode subsystem, JsonNode in) throws IOException {
        String host = in.path("nqn").asText() + " " + in.path("host").asText();
        switch (method) {
            case "nvmf_subsystem_allow_any_host" -> subsystem.set("allow_any_host", in.get("allow_any_host"));
            case "nvmf_subsystem_add_ns" -> {
                JsonNode namespace = in.path("namespace");
                var _ = lvol(namespace.path("bdev_name"));
                require(JSON.readTree(new File(namespace.path("ptpl_file").asText()))
                        .has("bdev_uuid"));
                require(subsystem
                        .path("namespaces")
                        .valueStream()
                        .noneMatch(it -> it.path("nsid").equals(namespace.path("nsid"))
                                || it.path("bdev_name").equals(namespace.path("bdev_name"))));
                subsystem.withArray("namespaces").add(namespace);
            }
            case "nvmf_subsystem_remove_ns" -> remove(subsystem, "namespaces", "nsid", in.path("nsid"));
            case "nvmf_subsystem_add_host" -> {
                List<String> used = Stream.of("psk", "dhchap_key", "dhchap_ctrlr_key")
                        .filter(in::has)
                        .map(role -> in.path(role).asText())
                        .toList();
                require(keys.containsAll(used) && keysOfHosts.putIfAbsent(host, used) == null);
                subsystem.withArray("hosts").addObject().set("nqn", in.get("host"));
            }
            case "nvmf_subsystem_remove_host" -> {
                remove(subsystem, "hosts", "nqn", in.path("host"));
                keysOfHosts.remove(host);
            }
            case "nvmf_subsystem_add_listener" ->
                subsystem.withArray("listen_addresses").add(in.get("listen_address"));
            case "nvmf_subsystem_remove_listener" ->
                remove(subsystem, "listen_addresses", "trsvcid", in.at("/listen_address/trsvcid"));
            default -> throw new AssertionError(method);
        }
    }

    private static void remove(ObjectNode subsystem, String list, String field, JsonNode value) throws IOException {
        List<JsonNode> rest = subsystem
                .path(list)
                .valueStream()
                .filter(it -> !it.path(field).equals(value))
                .toList();
        require(rest.size() < subsystem.path(list).size());
        subsystem.putArray(list).addAll(rest);
    }

    private static void require(boolean valid) throws IOException {
        if (!valid) {
            throw new IOException("Invalid parameters");
        }
    }
}
