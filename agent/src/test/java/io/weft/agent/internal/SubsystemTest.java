package io.weft.agent.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.crds.Condition;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Answer;
import io.weft.crds.NvmeVolume.Answer.Outcome;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.IdentityVersion;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SubsystemTest {
    private static final Nqn NQN = new Nqn("nqn.2026-01.com.example:server");
    private static final Fabric FABRIC = new Fabric(NQN.value(), List.of(), Fabric.Security.TLS, false, "", "", null);
    private static final long MIB = 1 << 20;

    private final FakeServer server = new FakeServer();
    private Path state;
    private Subsystem agent;

    @BeforeEach
    void start(@TempDir Path folder) throws IOException {
        state = folder;
        agent = Subsystem.begin(server, new StateFolder(state), FABRIC);
    }

    @ParameterizedTest
    @CsvSource({"VOLUME, false", "VOLUME, true", "SNAPSHOT, true"})
    void aCreationThatIsKilledAtAnyStepGivesOneVolumeOrCanBeUndone(NvmeVolume.Type type, boolean copied)
            throws IOException {
        UUID original = create();
        boolean snapshot = type == NvmeVolume.Type.SNAPSHOT;
        for (boolean retried : List.of(true, false)) {
            int steps = 0;
            for (boolean killed = true; killed; steps++) {
                UUID id = UUID.randomUUID();
                Spec request = request(type, Phase.CREATING, id, copied ? original : null, snapshot ? MIB : 2 * MIB);
                killed = killedAt(steps, request);
                if (retried) {
                    assertThat(agent.serve(request))
                            .isEqualTo(new Answer(Outcome.DONE, null, request.capacityBytes(), snapshot));
                    assertThat(server.volumes).containsEntry(id, new Pool.Volume(request.capacityBytes(), snapshot));
                    assertThat(server.exported.values())
                            .containsExactlyElementsOf(snapshot ? List.of(original) : List.of(original, id));
                }
                Spec deletion = request(type, Phase.DELETING, id, null, MIB);
                killed |= killedAt(steps, deletion);
                assertThat(agent.serve(deletion).outcome()).isEqualTo(Outcome.DONE);
                assertThat(server.volumes).containsOnlyKeys(original);
                assertThat(server.exported.values()).containsExactly(original);
            }
            assertThat(steps).isGreaterThan(2);
        }
    }

    @Test
    void afterARebootTheSameNamespacesComeBackAndThePortsLast() throws IOException {
        agent.serve(request(NvmeVolume.Type.VOLUME, Phase.DELETING, create(), null, MIB));
        Map<Integer, UUID> before = Map.of(2, create(), 3, create());
        server.reboot();

        restart();

        assertThat(server.exported).isEqualTo(before);
        assertThat(server.changes).containsExactly("open", "export", "export", "admit", "listen");
    }

    @Test
    void noPortOpensWhileThePoolIsAway() {
        server.poolIsAway = true;

        assertThat(agent.repair().troubles()).containsExactly("the pool is away");
        assertThat(server.changes).isEmpty();
    }

    @Test
    void aNamespaceThatWasMadeByHandStaysAndTheVolumeMovesAside() {
        UUID ours = create();
        UUID theirs = UUID.randomUUID();
        server.exported.put(1, theirs);

        assertThat(agent.repair().troubles()).isEmpty();

        assertThat(server.exported).isEqualTo(Map.of(1, theirs, 2, ours));
    }

    @Test
    void aVolumeThatHasGoneIsReportedAndNeverMadeAgainBlank() {
        UUID id = create();
        server.volumes.clear();
        server.reboot();

        assertThat(agent.repair().troubles()).singleElement().asString().contains(id.toString());
        assertThat(server.volumes).isEmpty();
    }

    @Test
    void aLostStateFolderCostsNoVolume(@TempDir Path empty) throws IOException {
        agent.serve(request(NvmeVolume.Type.VOLUME, Phase.DELETING, create(), null, MIB));
        UUID id = create();
        state = empty;

        assertThat(Subsystem.begin(server, new StateFolder(state), FABRIC)
                        .repair()
                        .troubles())
                .isEmpty();

        server.reboot();
        restart();
        assertThat(server.exported).isEqualTo(Map.of(2, id));
    }

    @Test
    void somebodyElsesSubsystemOfTheSameNameIsLeftAlone() {
        server.serial = Optional.of("theirs");

        Answer answer = agent.serve(request(NvmeVolume.Type.VOLUME, Phase.CREATING, UUID.randomUUID(), null, MIB));

        assertThat(answer.message()).contains("did not make");
        assertThat(server.changes).isEmpty();
    }

    @Test
    void fillingMetadataRefusesNewVolumesAndGrowthButNoDeletion() {
        UUID id = create();
        server.metadata = 0.85;
        agent.repair();

        Answer refusal = agent.serve(request(NvmeVolume.Type.SNAPSHOT, Phase.CREATING, UUID.randomUUID(), id, MIB));

        assertThat(refusal.outcome()).isEqualTo(Outcome.FULL);
        assertThat(refusal.message()).contains("metadata");
        assertThat(agent.serve(request(NvmeVolume.Type.REQUEST, Phase.CREATING, id, id, 2 * MIB))
                        .outcome())
                .isEqualTo(Outcome.FULL);
        assertThat(agent.serve(request(NvmeVolume.Type.VOLUME, Phase.DELETING, id, null, MIB))
                        .outcome())
                .isEqualTo(Outcome.DONE);
    }

    @Test
    void aHostThatLacksOneOfTheKeysThatTheSubsystemAsksForIsNotAdmitted() {
        Nqn whole = new Nqn("nqn.2026-01.com.example:whole");
        String psks = Stream.of(whole, new Nqn("nqn.2026-01.com.example:half"))
                .map(host -> ConfiguredKey.generate()
                        .retain(host)
                        .tlsPsk(NQN, IdentityVersion.V1)
                        .reveal())
                .collect(Collectors.joining("\n"));
        String dhchap = DhchapKeys.oneWay(DhchapSecret.generate(Hash.SHA256))
                .boundTo(whole)
                .reveal();

        var fabric = new Fabric(NQN.value(), List.of(), Fabric.Security.TLS, true, psks, dhchap, null);

        assertThat(fabric.hosts()).map(Fabric.Host::nqn).containsExactly(whole);
        assertThat(fabric.toString()).doesNotContain("NVMeTLSkey", "DHHC");
    }

    @Test
    void aUnitFileKeepsEachWordWhole() {
        assertThat(Enrolment.unit("a", Path.of("/a b/kubeconfig"), List.of("/opt/weft", "--state-dir=/50% \"$HOME\"")))
                .contains(
                        "ExecStart=\"/opt/weft\" \"--state-dir=/50%% \\\"$$HOME\\\"\"\n",
                        "\"KUBECONFIG=/a b/kubeconfig\"");
        assertThatThrownBy(() -> Enrolment.unit("a", Path.of("/k"), List.of("one\ntwo")))
                .isInstanceOf(BadInputException.class);
    }

    @Test
    void aRecordFromABackupAsksForNothing() {
        var record =
                new NvmeVolume("pvc", request(NvmeVolume.Type.VOLUME, Phase.DELETING, UUID.randomUUID(), null, MIB));
        record.getMetadata().setGeneration(1L);
        assertThat(Subsystem.asks(record)).isFalse();

        record.setStatus(new NvmeVolume.Status(
                1L, List.of(new Condition(NvmeVolume.RESTORED, "True", "FromBackup", null, "", 1L))));
        assertThat(Subsystem.asks(record)).isFalse();

        record.setStatus(new NvmeVolume.Status(1L, List.of()));
        assertThat(Subsystem.asks(record)).isTrue();
    }

    @Test
    void opensTheFirstFormatAndRefusesALaterOne(@TempDir Path folder) throws Exception {
        UUID id = UUID.fromString("0f8fad5b-d9cb-469f-a165-70867728950e");
        for (String file : List.of("fabric.json", "namespaces.json", "made.json")) {
            Files.copy(Path.of(getClass().getResource("format-1/" + file).toURI()), folder.resolve(file));
        }
        var stored = new StateFolder(folder);

        assertThat(stored.read("fabric", Fabric.class).orElseThrow().hosts())
                .singleElement()
                .satisfies(host -> assertThat(host.psks()).hasSize(1));
        assertThat(stored.read("namespaces", Volumes.Numbers.class)).hasValue(new Volumes.Numbers(7, Map.of(id, 5)));
        assertThat(stored.made()).containsExactly("port 1 192.0.2.7 4420");
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(folder)))
                .isEqualTo("rwx------");
        Files.writeString(folder.resolve("made.json"), "{\"version\": 2}");
        assertThatThrownBy(() -> new StateFolder(folder)).hasMessageContaining("later release");
    }

    /// Lets the agent take so many steps, and then starts a new one. False if it needed no more.
    private boolean killedAt(int steps, Spec request) throws IOException {
        server.life = steps;
        try {
            agent.serve(request);
            return false;
        } catch (FakeServer.Killed e) {
            return true;
        } finally {
            server.life = Integer.MAX_VALUE;
            restart();
        }
    }

    private void restart() throws IOException {
        agent = Subsystem.stored(server, new StateFolder(state)).orElseThrow();
        assertThat(agent.repair().troubles()).isEmpty();
    }

    private UUID create() {
        UUID id = UUID.randomUUID();
        assertThat(agent.serve(request(NvmeVolume.Type.VOLUME, Phase.CREATING, id, null, MIB))
                        .outcome())
                .isEqualTo(Outcome.DONE);
        return id;
    }

    private static Spec request(NvmeVolume.Type type, Phase phase, UUID id, @Nullable UUID source, long bytes) {
        return new Spec(
                "server",
                type,
                phase,
                bytes,
                512,
                VolumeHandle.of(NQN, id.toString()).toString(),
                source == null ? null : VolumeHandle.of(NQN, source.toString()).toString(),
                List.of(),
                null,
                NvmeVolume.Backend.AGENT);
    }
}
