package io.weft.agent.internal.spdk;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.agent.internal.Exporter;
import io.weft.agent.internal.Fabric;
import io.weft.agent.internal.Fabric.Security;
import io.weft.agent.internal.Listener;
import io.weft.agent.internal.StateFolder;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.Namespace;
import java.io.CharConversionException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Consumer;

/// One subsystem of SPDK's target, with its namespaces and listeners.
final class SpdkExporter implements Exporter {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final String MADE = "listener ";

    private final Rpc rpc;
    private final LvolStore store;
    private final String nqn;
    private final StateFolder state;
    private final Path reservations;
    private final SpdkHosts hosts;

    /// As they were last listed or changed, which spares a new volume a list of all the others.
    private final Map<Integer, UUID> exported = new HashMap<>();

    SpdkExporter(Rpc rpc, LvolStore store, Nqn subsystem, String prefix, StateFolder state) throws IOException {
        this.store = store;
        this.state = state;
        this.rpc = rpc;
        nqn = subsystem.value();
        reservations = state.subfolder("reservations");
        hosts = new SpdkHosts(rpc, nqn, prefix, state.subfolder("keys"));
    }

    private Optional<JsonNode> find() throws IOException {
        return rpc.call("nvmf_get_subsystems")
                .valueStream()
                .filter(it -> it.path("nqn").asText().equals(nqn))
                .findAny();
    }

    private JsonNode describe() throws IOException {
        return find().orElseThrow(() -> new IOException("SPDK has lost the subsystem"));
    }

    @Override
    public Optional<String> serial() throws IOException {
        return find().map(it -> it.path("serial_number").asText());
    }

    @Override
    public void open(String serial) throws IOException {
        // A host's TLS key goes into the transport, so that must be there before the first host.
        requireTransport("tcp");
        Optional<JsonNode> present = find();
        if (present.isEmpty()) {
            rpc.call("nvmf_create_subsystem", Map.of("nqn", nqn, "serial_number", serial, "max_namespaces", MAX_NSID));
        } else if (present.get().path("allow_any_host").asBoolean()) {
            rpc.call("nvmf_subsystem_allow_any_host", Map.of("nqn", nqn, "allow_any_host", false));
        }
    }

    private void requireTransport(String type) throws IOException {
        if (rpc.call("nvmf_get_transports")
                .valueStream()
                .noneMatch(it -> it.path("trtype").asText().equalsIgnoreCase(type))) {
            rpc.call("nvmf_create_transport", Map.of("trtype", type));
        }
    }

    @Override
    public boolean hasReservations() {
        return true;
    }

    @Override
    public List<Namespace> namespaces() throws IOException {
        List<Namespace> found = describe()
                .path("namespaces")
                .valueStream()
                .map(it -> new Namespace(
                        it.path("nsid").asInt(),
                        UUID.fromString(it.path("uuid").asText(new UUID(0, 0).toString())),
                        true))
                .toList();
        exported.clear();
        found.forEach(namespace -> exported.put(namespace.nsid(), namespace.id()));
        return found;
    }

    @Override
    public void export(int nsid, UUID id) throws IOException {
        if (!id.equals(exported.get(nsid))) {
            rpc.call(
                    "nvmf_subsystem_add_ns",
                    Map.of(
                            "nqn",
                            nqn,
                            "namespace",
                            Map.of(
                                    "nsid", nsid,
                                    "bdev_name", store.aliasOf(id),
                                    "uuid", id.toString(),
                                    "nguid", id.toString().replace("-", ""),
                                    "ptpl_file", loadable(reservationsOf(id)).toString())));
            exported.put(nsid, id);
        }
    }

    /// SPDK rewrites the file in place and never syncs it, and refuses a namespace whose file a power cut has damaged.
    /// 24.05 refuses one without a file too. A node that finds no reservation asks Kubernetes whose the volume is.
    private static Path loadable(Path reservations) throws IOException {
        try {
            if (JSON.readTree(Files.readAllBytes(reservations)).has("registrants")) {
                return reservations;
            }
        } catch (NoSuchFileException | JsonProcessingException | CharConversionException unusable) {
            // Replaced below.
        }
        return Files.writeString(reservations, "{\"bdev_uuid\": \"\", \"registrants\": []}");
    }

    /// SPDK tells hosts by itself.
    @Override
    public void resize(int nsid) {}

    @Override
    public void unexport(int nsid, UUID id) throws IOException {
        if (namespaces().contains(new Namespace(nsid, id, true))) {
            rpc.call("nvmf_subsystem_remove_ns", Map.of("nqn", nqn, "nsid", nsid));
            exported.remove(nsid);
        }
        Files.deleteIfExists(reservationsOf(id));
    }

    private Path reservationsOf(UUID id) {
        return reservations.resolve(id + ".json");
    }

    @Override
    public void admit(Fabric fabric, Consumer<String> trouble) throws IOException {
        if (fabric.security() == Security.CONCATENATED) {
            throw new IOException("SPDK makes no TLS key from DH-HMAC-CHAP; use tls in place of dhchap.concatenate");
        }
        hosts.admit(fabric, describe().path("hosts"), trouble);
    }

    /// SPDK does not say whether a listener has TLS, so the agent notes how it made each.
    @Override
    public void listen(Fabric fabric, Consumer<String> trouble) throws IOException {
        var missing = new ArrayList<>(Listener.of(fabric));
        List<String> wanted = missing.stream().map(SpdkExporter::noteOf).toList();
        for (JsonNode address : describe().path("listen_addresses")) {
            var present = new Listener(
                    address.path("trtype").asText().toLowerCase(Locale.ROOT),
                    address.path("traddr").asText(),
                    address.path("trsvcid").asText(),
                    Security.PLAIN);
            if (!missing.removeIf(it -> it.hasAddressOf(present) && state.made().contains(noteOf(it)))) {
                rpc.call("nvmf_subsystem_remove_listener", Map.of("nqn", nqn, "listen_address", addressOf(present)));
            }
        }
        state.forget(state.made().stream()
                .filter(note -> note.startsWith(MADE) && !wanted.contains(note))
                .toList());
        state.note(wanted);
        for (Listener listener : missing) {
            try {
                requireTransport(listener.transport());
                rpc.call(
                        "nvmf_subsystem_add_listener",
                        Map.of(
                                "nqn",
                                nqn,
                                "listen_address",
                                addressOf(listener),
                                "secure_channel",
                                listener.security() == Security.TLS));
            } catch (IOException e) {
                trouble.accept("port " + listener + ": " + Calls.describe(e));
            }
        }
    }

    private static String noteOf(Listener listener) {
        return MADE + listener + " " + listener.security();
    }

    private static Map<String, String> addressOf(Listener listener) {
        return Map.of(
                "trtype",
                listener.transport(),
                "adrfam",
                listener.family(),
                "traddr",
                listener.address(),
                "trsvcid",
                listener.service());
    }
}
