package io.weft.agent.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchIOException;

import com.fasterxml.jackson.databind.JsonNode;
import io.weft.agent.internal.spdk.Rpc;
import io.weft.agent.internal.spdk.SpdkServer;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Answer;
import io.weft.crds.NvmeVolume.Answer.Outcome;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.Port;
import io.weft.crds.VolumeHandle;
import io.weft.csi.state.Closer;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.IdentityVersion;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/// The agent's logic on SPDK. It runs on the fake, and with `-Dweft.spdk=DIR` on the real `nvmf_tgt` in that folder, so
/// both are held to the same answers.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class SpdkTest {
    private static final Nqn NQN = new Nqn("nqn.2026-01.com.example:server");
    private static final long MIB = 1 << 20;
    private static final ConfiguredKey KEY = ConfiguredKey.generate();

    private final Closer parts = new Closer();
    private final List<String> calls = new ArrayList<>();
    private Rpc spdk = new FakeSpdk();
    private Path state;
    private int port;
    private Subsystem agent;

    /// How many more times the agent may begin or end a call.
    private int life = Integer.MAX_VALUE;

    private static final class Killed extends RuntimeException {
        private static final long serialVersionUID = 1;
    }

    private interface Job {
        void run() throws IOException;
    }

    @BeforeAll
    void startSpdk(@TempDir Path folder) throws IOException {
        String bin = System.getProperty("weft.spdk", "");
        if (!bin.isEmpty()) {
            RealSpdk real = parts.add(new RealSpdk(Path.of(bin), folder));
            real.makeStore();
            spdk = real.rpc;
        }
        spdk.call(
                "bdev_lvol_create",
                Map.of("lvs_name", "pool", "lvol_name", "theirs", "size_in_mib", 1, "thin_provision", true));
        try (var free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            port = free.getLocalPort();
        }
    }

    @BeforeEach
    void startAgent(@TempDir Path folder) throws IOException {
        state = folder;
        agent = Subsystem.begin(server(), new StateFolder(state), fabric(KEY, "a", "b"));
        assertThat(agent.repair().troubles()).isEmpty();
    }

    @AfterEach
    void deleteAllAndFindNothingLeft() throws IOException {
        restart();
        for (String name : lvols()) {
            if (name.matches("weft-[0-9a-f]{12}-[0-9a-f-]{36}")) {
                delete(UUID.fromString(name.substring(name.length() - 36)));
            }
        }
        agent.reclaim();
        assertThat(lvols()).containsExactly("theirs");
        assertThat(namespaces()).isEmpty();
        reboot();
    }

    @AfterAll
    void stopSpdk() {
        parts.close();
    }

    @Test
    void spdkRefusesWhatTheAgentWorksAround() throws IOException {
        UUID volume = create();
        UUID snapshot = copy(volume, NvmeVolume.Type.SNAPSHOT);
        copy(snapshot, NvmeVolume.Type.VOLUME);

        assertThatThrownBy(
                        () -> spdk.call("bdev_lvol_clone", Map.of("snapshot_name", aliasOf(volume), "clone_name", "x")))
                .isInstanceOf(IOException.class);
        assertThatThrownBy(() -> spdk.call("bdev_lvol_delete", Map.of("name", aliasOf(snapshot))))
                .isInstanceOf(IOException.class);
    }

    @Test
    void addingAHostAgainDoesNotChangeItsKey() throws IOException {
        String key = spdk.call("keyring_get_keys").at("/0/name").asText();

        for (Nqn host : List.of(host("a"), host("b"))) {
            // 26.05 refuses, and 24.05 says yes.
            var _ = catchIOException(() ->
                    spdk.call("nvmf_subsystem_add_host", Map.of("nqn", NQN.value(), "host", host.value(), "psk", key)));
        }

        assertThat(spdk.call("keyring_get_keys").findValuesAsText("refcnt")).containsExactly("2", "2");
    }

    @ParameterizedTest
    @ValueSource(strings = {"blank", "snapshot", "clone", "restore"})
    void aCreationThatIsKilledAtAnyStepGivesOneVolumeOrCanBeUndone(String kind) throws IOException {
        UUID original = create();
        UUID source = switch (kind) {
            case "blank" -> null;
            case "restore" -> copy(original, NvmeVolume.Type.SNAPSHOT);
            default -> original;
        };
        boolean snapshot = kind.equals("snapshot");
        List<String> before = lvols();
        for (boolean retried : List.of(true, false)) {
            int steps = 0;
            for (boolean killed = true; killed; steps++) {
                UUID id = UUID.randomUUID();
                Spec request = request(
                        snapshot ? NvmeVolume.Type.SNAPSHOT : NvmeVolume.Type.VOLUME,
                        Phase.CREATING,
                        id,
                        source,
                        snapshot ? MIB : 2 * MIB);
                killed = killedAt(steps, () -> agent.serve(request));
                if (retried) {
                    assertThat(agent.serve(request))
                            .isEqualTo(new Answer(Outcome.DONE, null, request.capacityBytes(), snapshot));
                    assertThat(namespaces().values())
                            .containsExactlyInAnyOrderElementsOf(snapshot ? List.of(original) : List.of(original, id));
                }
                delete(id);
                agent.reclaim();
                assertThat(lvols()).containsExactlyInAnyOrderElementsOf(before);
            }
            assertThat(steps).isGreaterThan(2);
        }
    }

    @Test
    void aDeletionThatIsKilledAtAnyStepIsFinished() throws IOException {
        int steps = 0;
        for (boolean killed = true; killed; steps++) {
            UUID id = create();
            killed = killedAt(steps, () -> {
                delete(id);
                agent.reclaim();
            });
            delete(id);
            agent.reclaim();
            assertThat(lvols()).containsExactly("theirs");
            assertThat(namespaces()).isEmpty();
        }
        assertThat(steps).isGreaterThan(6);
    }

    @Test
    void aRotationThatIsKilledAtAnyStepNeverLeavesTwoHostsOutAndEndsWithOnlyTheNewKey() throws IOException {
        int steps = 0;
        for (boolean killed = true; killed; steps++) {
            ConfiguredKey next = ConfiguredKey.generate();
            agent.follow(fabric(next, "a", "b"));
            calls.clear();
            killed = killedAt(steps, agent::repair);

            assertThat(String.join(
                                    " ",
                                    calls.stream()
                                            .filter(call -> call.endsWith("_host"))
                                            .toList())
                            .replace("nvmf_subsystem_", ""))
                    .isEqualTo("remove_host add_host remove_host add_host");
            List<JsonNode> keys = spdk.call("keyring_get_keys").valueStream().toList();
            assertThat(keys).hasSize(2).allSatisfy(key -> {
                assertThat(key.path("refcnt").asInt()).isEqualTo(2);
                assertThat(state.resolve("keys").resolve(key.path("name").asText()))
                        .hasContent(next.reveal());
            });
            assertThat(state.resolve("keys").toFile().list()).hasSize(2);
        }
        assertThat(steps).isGreaterThan(16);
    }

    @Test
    void afterARebootTheSameNamespacesComeBackAndThePortLast() throws IOException {
        delete(create());
        create();
        copy(create(), NvmeVolume.Type.SNAPSHOT);
        Map<Integer, UUID> before = namespaces();
        reboot();
        calls.clear();

        restart();

        assertThat(namespaces()).isEqualTo(before).containsOnlyKeys(2, 3);
        assertThat(calls).endsWith("nvmf_subsystem_add_listener").containsOnlyOnce("nvmf_subsystem_add_listener");
        assertThat(subsystem().path("hosts")).hasSize(2);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "{\"ptpl\": true, \"rty", "\0\0\0\0\0\0\0\0"})
    void reservationsThatAPowerCutHasDamagedKeepNoVolumeAway(String left) throws IOException {
        UUID id = create();
        reboot();
        Files.writeString(state.resolve("reservations/" + id + ".json"), left);

        restart();

        assertThat(namespaces()).containsValue(id);
    }

    @Test
    void aDeletedSnapshotThatClonesStillNeedIsGoneForGoodAndFreedAfterThem(@TempDir Path empty) throws IOException {
        UUID volume = create();
        UUID snapshot = copy(volume, NvmeVolume.Type.SNAPSHOT);
        UUID restored = copy(snapshot, NvmeVolume.Type.VOLUME);
        delete(snapshot);
        agent.reclaim();
        state = empty;
        agent = Subsystem.begin(server(), new StateFolder(state), fabric(KEY, "a"));

        assertThat(agent.serve(request(NvmeVolume.Type.VOLUME, Phase.CREATING, UUID.randomUUID(), snapshot, MIB))
                        .outcome())
                .isEqualTo(Outcome.MISSING);
        delete(volume);
        agent.reclaim();
        assertThat(lvols()).hasSize(2).anyMatch(name -> name.endsWith(restored.toString()));
    }

    @Test
    void driftIsRepairedAndAServerThatMatchesIsOnlyRead() throws IOException {
        create();
        Map<Integer, UUID> before = namespaces();
        spdk.call("nvmf_subsystem_remove_ns", Map.of("nqn", NQN.value(), "nsid", 1));
        spdk.call(
                "nvmf_subsystem_add_host",
                Map.of("nqn", NQN.value(), "host", host("stranger").value()));
        spdk.call(
                "nvmf_subsystem_remove_host",
                Map.of("nqn", NQN.value(), "host", host("a").value()));

        assertThat(agent.repair().troubles()).isEmpty();

        assertThat(namespaces()).isEqualTo(before);
        assertThat(subsystem().path("hosts").findValuesAsText("nqn"))
                .containsExactlyInAnyOrder(host("a").value(), host("b").value());
        calls.clear();
        agent.repair();
        assertThat(calls).isNotEmpty().allMatch(call -> call.contains("_get_") || call.equals("bdev_wait_for_examine"));
    }

    @Test
    void aLostStateFolderCostsNoVolume(@TempDir Path empty) throws IOException {
        delete(create());
        create();
        Map<Integer, UUID> before = namespaces();
        state = empty;

        agent = Subsystem.begin(server(), new StateFolder(state), fabric(KEY, "a"));

        assertThat(agent.repair().troubles()).isEmpty();
        assertThat(namespaces()).isEqualTo(before);
    }

    @Test
    void somebodyElsesSubsystemOfTheSameNameIsLeftAlone() throws IOException {
        reboot();
        spdk.call(
                "nvmf_create_subsystem", Map.of("nqn", NQN.value(), "serial_number", "theirs", "allow_any_host", true));

        assertThat(agent.repair().troubles()).singleElement().asString().contains("did not make");

        assertThat(agent.serve(request(NvmeVolume.Type.VOLUME, Phase.CREATING, UUID.randomUUID(), null, MIB))
                        .outcome())
                .isEqualTo(Outcome.FAILED);
        assertThat(subsystem().path("allow_any_host").asBoolean()).isTrue();
        reboot();
    }

    /// Lets the job take so many steps, and then starts a new agent. False if it needed no more.
    private boolean killedAt(int steps, Job job) throws IOException {
        life = steps;
        try {
            job.run();
            return false;
        } catch (Killed e) {
            return true;
        } finally {
            life = Integer.MAX_VALUE;
            restart();
        }
    }

    private void restart() throws IOException {
        agent = Subsystem.stored(server(), new StateFolder(state)).orElseThrow();
        assertThat(agent.repair().troubles()).isEmpty();
    }

    /// SPDK forgets all but its lvstore.
    private void reboot() throws IOException {
        spdk.call("nvmf_delete_subsystem", Map.of("nqn", NQN.value()));
        for (JsonNode key : spdk.call("keyring_get_keys")) {
            spdk.call("keyring_file_remove_key", Map.of("name", key.path("name").asText()));
        }
    }

    private Server server() {
        return new SpdkServer(
                (method, parameters) -> {
                    step();
                    assertThat(method).as("a call that can crash 24.05").isNotEqualTo("bdev_lvol_get_lvols");
                    calls.add(method);
                    JsonNode result = spdk.call(method, parameters);
                    step();
                    return result;
                },
                "pool");
    }

    private void step() {
        if (life-- <= 0) {
            throw new Killed();
        }
    }

    private Fabric fabric(ConfiguredKey key, String... hosts) {
        String psks = Stream.of(hosts)
                .map(name ->
                        key.retain(host(name)).tlsPsk(NQN, IdentityVersion.V0).reveal())
                .collect(Collectors.joining("\n"));
        return new Fabric(
                NQN.value(),
                List.of(Port.of(Endpoint.tcp("127.0.0.1", port), 1)),
                Fabric.Security.TLS,
                false,
                psks,
                "",
                key.reveal());
    }

    private static Nqn host(String name) {
        return new Nqn("nqn.2026-01.com.example:" + name);
    }

    private UUID create() {
        return copy(null, NvmeVolume.Type.VOLUME);
    }

    private UUID copy(@Nullable UUID source, NvmeVolume.Type type) {
        UUID id = UUID.randomUUID();
        Answer answer = agent.serve(request(type, Phase.CREATING, id, source, MIB));
        assertThat(answer.outcome()).as(answer.toString()).isEqualTo(Outcome.DONE);
        return id;
    }

    private void delete(UUID id) {
        Answer answer = agent.serve(request(NvmeVolume.Type.VOLUME, Phase.DELETING, id, null, MIB));
        assertThat(answer.outcome()).as(answer.toString()).isEqualTo(Outcome.DONE);
    }

    private static Spec request(NvmeVolume.Type type, Phase phase, UUID id, @Nullable UUID source, long bytes) {
        return new Spec(
                "server",
                type,
                phase,
                bytes,
                4096,
                VolumeHandle.of(NQN, id.toString()).toString(),
                source == null ? null : VolumeHandle.of(NQN, source.toString()).toString(),
                List.of(),
                null,
                NvmeVolume.Backend.AGENT);
    }

    private List<String> lvols() throws IOException {
        return spdk.call("bdev_lvol_get_lvols")
                .valueStream()
                .map(lvol -> lvol.path("name").asText())
                .toList();
    }

    private String aliasOf(UUID id) throws IOException {
        return "pool/"
                + lvols().stream()
                        .filter(name -> name.endsWith(id.toString()))
                        .findAny()
                        .orElseThrow();
    }

    private JsonNode subsystem() throws IOException {
        return spdk.call("nvmf_get_subsystems")
                .valueStream()
                .filter(it -> it.path("nqn").asText().equals(NQN.value()))
                .findAny()
                .orElseThrow();
    }

    private Map<Integer, UUID> namespaces() throws IOException {
        return subsystem()
                .path("namespaces")
                .valueStream()
                .collect(Collectors.toMap(
                        it -> it.path("nsid").asInt(),
                        it -> UUID.fromString(it.path("uuid").asText())));
    }
}
