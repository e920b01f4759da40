package io.weft.agent.internal.spdk;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import io.weft.agent.internal.Fabric;
import io.weft.agent.internal.Fabric.Host;
import io.weft.agent.internal.StateFolder;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.keys.DhchapKeys;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/// A subsystem's hosts, and their keys in SPDK's keyring.
///
/// SPDK cannot replace a host's TLS key, so the host is removed, which ends its connections, and added again. That is
/// done for one host at a time, with its new keys already loaded. A key is named after its host and its content, and
/// SPDK counts who uses it, so the keyring itself says which hosts are done.
record SpdkHosts(Rpc rpc, String nqn, String prefix, Path folder) {
    void admit(Fabric fabric, JsonNode present, Consumer<String> trouble) throws IOException {
        Set<String> listed = present.valueStream()
                .map(host -> host.path("nqn").asText())
                .collect(Collectors.toCollection(HashSet::new));
        var users = new HashMap<String, Integer>();
        for (JsonNode key : rpc.call("keyring_get_keys")) {
            if (key.path("name").asText().startsWith(prefix)
                    && !key.path("removed").asBoolean()) {
                users.put(key.path("name").asText(), key.path("refcnt").asInt() - 1);
            }
        }
        var wanted = new HashSet<String>();
        for (Host host : fabric.hosts()) {
            Map<String, String> keys = keysOf(host, fabric);
            Map<String, String> names = new TreeMap<>();
            keys.forEach((role, key) -> names.put(role, nameOf(host, keys, role)));
            wanted.addAll(names.values());
            boolean isListed = listed.remove(host.nqn().value());
            try {
                for (var key : keys.entrySet()) {
                    load(requireNonNull(names.get(key.getKey())), key.getValue(), users);
                }
                if (!isListed || names.values().stream().anyMatch(name -> users.getOrDefault(name, 0) == 0)) {
                    replace(host, isListed, names);
                }
            } catch (IOException e) {
                trouble.accept("host " + host.nqn() + ": " + Calls.describe(e));
            }
        }
        for (String stranger : listed) {
            remove(stranger);
        }
        for (String name : users.keySet()) {
            if (!wanted.contains(name)) {
                rpc.call("keyring_file_remove_key", Map.of("name", name));
            }
        }
        try (var files =
                Files.newDirectoryStream(folder, file -> !wanted.contains(String.valueOf(file.getFileName())))) {
            for (Path file : files) {
                Files.delete(file);
            }
        }
    }

    /// By the parameter that names each.
    private static Map<String, String> keysOf(Host host, Fabric fabric) {
        var keys = new TreeMap<String, String>();
        Optional.ofNullable(fabric.configuredKey()).ifPresent(key -> keys.put("psk", key));
        host.dhchap().ifPresent(secrets -> keys.put("dhchap_key", secrets.host().reveal()));
        host.dhchap()
                .flatMap(DhchapKeys::controller)
                .ifPresent(secret -> keys.put("dhchap_ctrlr_key", secret.reveal()));
        return keys;
    }

    /// All of a host's keys go into each name, so that dropping one changes the others' too.
    private String nameOf(Host host, Map<String, String> keys, String role) {
        try {
            byte[] digest = MessageDigest.getInstance("SHA-256").digest((host.nqn() + " " + keys).getBytes(UTF_8));
            return prefix + role + "-" + HexFormat.of().formatHex(digest, 0, 16);
        } catch (NoSuchAlgorithmException e) {
            throw new AssertionError("every JDK has SHA-256", e);
        }
    }

    private void load(String name, String key, Map<String, Integer> loaded) throws IOException {
        Path file = folder.resolve(name);
        if (!loaded.containsKey(name) || !Files.exists(file)) {
            StateFolder.writePrivate(file, key);
        }
        if (!loaded.containsKey(name)) {
            rpc.call("keyring_file_add_key", Map.of("name", name, "path", file.toString()));
        }
    }

    private void replace(Host host, boolean isListed, Map<String, String> keyNames) throws IOException {
        var parameters = new HashMap<>(keyNames);
        parameters.putAll(Map.of("nqn", nqn, "host", host.nqn().value()));
        if (isListed) {
            remove(host.nqn().value());
        }
        rpc.call("nvmf_subsystem_add_host", parameters);
    }

    private void remove(String host) throws IOException {
        rpc.call("nvmf_subsystem_remove_host", Map.of("nqn", nqn, "host", host));
    }
}
