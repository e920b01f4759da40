package io.weft.e2e.csi;

import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.e2e.Command;
import io.weft.e2e.Ports;
import io.weft.e2e.Running;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import java.io.IOException;
import java.net.SocketException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;

/// SPDK's `nvmf_tgt` on loopback, with thin logical volumes on a file. It requires TLS.
final class Spdk implements AutoCloseable {
    static final Nqn NQN = new Nqn("nqn.2026-01.com.example:spdk");

    private static final ObjectMapper JSON = new ObjectMapper();

    final int port = Ports.free();
    final Path socket;
    private final Running process;

    /// @param bin the folder that holds `nvmf_tgt`
    Spdk(Path bin, Path folder) {
        socket = folder.resolve("spdk.sock");
        process = Command.of(
                        bin.resolve("nvmf_tgt"),
                        "--disable-cpumask-locks",
                        "--no-huge",
                        "--no-pci",
                        "--mem-size=1024",
                        "--rpc-socket=" + socket)
                .start();
    }

    /// Waits for the start, and opens the file, which keeps what an earlier process left in it.
    void loadDisk(int mebibytes) throws IOException {
        await().atMost(Duration.ofMinutes(2))
                .failFast(() -> process.requireAlive())
                .ignoreExceptionsInstanceOf(SocketException.class)
                .until(() -> call("framework_wait_init", Map.of()).asBoolean());
        Path disk = socket.resolveSibling("spdk.disk");
        Command.of("truncate", "--size", mebibytes * Site.MIB, disk).output();
        call(
                "bdev_aio_create",
                Map.of("name", "disk", "filename", disk.toString(), "block_size", 4096, "fallocate", true));
    }

    void makeStore() throws IOException {
        call("bdev_lvol_create_lvstore", Map.of("bdev_name", "disk", "lvs_name", "pool", "cluster_sz", Site.MIB));
    }

    void kill() {
        process.kill();
    }

    void serve(ConfiguredKey key, List<Nqn> hosts) throws IOException {
        loadDisk(1024);
        makeStore();

        Path keyFile = Files.createFile(
                socket.resolveSibling("spdk.psk"),
                PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
        call(
                "keyring_file_add_key",
                Map.of(
                        "name",
                        "weft",
                        "path",
                        Files.writeString(keyFile, key.reveal()).toString()));
        call("nvmf_create_transport", Map.of("trtype", "tcp"));
        call("nvmf_create_subsystem", Map.of("nqn", NQN.value(), "ana_reporting", true));
        for (Nqn host : hosts) {
            call("nvmf_subsystem_add_host", Map.of("nqn", NQN.value(), "host", host.value(), "psk", "weft"));
        }
        var address = Map.of("trtype", "tcp", "adrfam", "ipv4", "traddr", "127.0.0.1", "trsvcid", "" + port);
        call(
                "nvmf_subsystem_add_listener",
                Map.of("nqn", NQN.value(), "listen_address", address, "secure_channel", true));
    }

    UUID addNamespace(int mebibytes) throws IOException {
        var volume = Map.of(
                "lvs_name",
                "pool",
                "lvol_name",
                "" + UUID.randomUUID(),
                "size_in_mib",
                mebibytes,
                "thin_provision",
                true);
        String id = call("bdev_lvol_create", volume).asText();
        call("nvmf_subsystem_add_ns", Map.of("nqn", NQN.value(), "namespace", Map.of("bdev_name", id, "uuid", id)));
        return UUID.fromString(id);
    }

    long allocatedMebibytes() throws IOException {
        JsonNode store = call("bdev_lvol_get_lvstores", Map.of()).required(0);
        return store.required("total_data_clusters").asLong()
                - store.required("free_clusters").asLong();
    }

    JsonNode call(String method, Map<String, ?> parameters) throws IOException {
        var request = JSON.createObjectNode().put("jsonrpc", "2.0").put("id", 1).put("method", method);
        if (!parameters.isEmpty()) {
            request.putPOJO("params", parameters);
        }
        try (var channel = SocketChannel.open(UnixDomainSocketAddress.of(socket))) {
            Channels.newOutputStream(channel).write(JSON.writeValueAsBytes(request));
            JsonNode response = JSON.readTree(Channels.newInputStream(channel));
            if (!response.has("result")) {
                throw new IOException(method + " failed: " + response);
            }
            return response.get("result");
        }
    }

    @Override
    public void close() {
        process.close();
    }
}
