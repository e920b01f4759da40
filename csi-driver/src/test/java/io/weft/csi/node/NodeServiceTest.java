package io.weft.csi.node;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.filesystem;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.params.provider.Arguments.argumentSet;

import io.grpc.StatusRuntimeException;
import io.grpc.stub.StreamObserver;
import io.weft.crds.NvmeVolume;
import io.weft.csi.engine.v1.Fencing;
import io.weft.csi.engine.v1.Limits;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.host.internal.Events.Pod;
import io.weft.csi.mount.MountTable.Mount;
import io.weft.csi.node.FakeMachine.Fault;
import io.weft.csi.v1.Csi.Empty;
import io.weft.csi.v1.Csi.PublishRequest;
import io.weft.csi.v1.Csi.StageRequest;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.csi.v1.Csi.VolumeCapability.AccessMode;
import io.weft.csi.v1.Csi.VolumePathRequest;
import io.weft.csi.volume.Trouble;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/// Fails each step of stage, publish and their reverses in turn, on a [FakeMachine].
class NodeServiceTest {
    private static final String ID = "v1:0f8fad5b-d9cb-469f-a165-70867728950e:nqn.2026-01.com.example:array-a";

    private static final Pod POD = new Pod("shop", "database-0", "7");

    @TempDir
    Path folder;

    private enum Call {
        STAGE,
        PUBLISH,
        UNPUBLISH,
        UNSTAGE;

        Node on(Node node) {
            return switch (this) {
                case STAGE -> node.stage();
                case PUBLISH -> node.publish();
                case UNPUBLISH -> node.unpublish();
                case UNSTAGE -> node.unstage();
            };
        }
    }

    private interface Setup {
        void prepare(Node node) throws IOException;
    }

    static Stream<Arguments> situations() {
        return Stream.of(
                situation(Call.STAGE, "a blank volume", "mkfs.ext4", _ -> {}),
                situation(Call.STAGE, "a filesystem", "e2fsck", Node::withFiles),
                situation(Call.STAGE, "a raw volume", "attach", Node::raw),
                situation(Call.STAGE, "an ext4 that grows unmounted", "unmount", node -> {
                    node.withFiles().machine.deniesOnlineGrowth = true;
                }),
                situation(Call.STAGE, "a read-only copy of a live volume", "dropCache", Node::readOnlyCopy),
                situation(Call.STAGE, "a filesystem that lives on", "isShutDown", node -> {
                    node.withFiles().stage().machine.held = true;
                    assertThatThrownBy(node::unstage).hasMessageContaining("end the container or process");
                }),
                situation(
                        Call.PUBLISH,
                        "a filesystem",
                        "bind",
                        node -> node.withFiles().stage()),
                situation(Call.PUBLISH, "a filesystem, read-only", "bind", node -> {
                    node.withFiles().stage().readOnlyPod = true;
                }),
                situation(
                        Call.PUBLISH, "a raw volume", "bind", node -> node.raw().stage()),
                situation(Call.PUBLISH, "a raw volume, read-only", "attach", node -> {
                    node.raw().stage().readOnlyPod = true;
                }),
                situation(
                        Call.PUBLISH,
                        "a filesystem that has been away",
                        "detach",
                        node -> node.withFiles().backAfter(Fencing.FENCING_LOST)),
                situation(
                        Call.PUBLISH,
                        "a raw volume that has been away",
                        "detach",
                        node -> node.raw().backAfter(Fencing.FENCING_LOST)),
                situation(
                        Call.PUBLISH,
                        "a filesystem that has been away unfenced",
                        "detach",
                        node -> node.withFiles().backAfter(Fencing.FENCING_UNSUPPORTED)),
                situation(
                        Call.STAGE,
                        "a filesystem that has been away",
                        "detach",
                        node -> node.withFiles().backAfter(Fencing.FENCING_LOST)),
                situation(Call.PUBLISH, "a frozen filesystem", "thaw", node -> {
                    node.withFiles().stage().machine.frozen = true;
                }),
                situation(Call.PUBLISH, "a filesystem that has stopped", "e2fsck", node -> {
                    node.withFiles().stage().machine.stopped = true;
                }),
                situation(
                        Call.UNPUBLISH,
                        "a filesystem",
                        "unmount",
                        node -> node.withFiles().stage().publish()),
                situation(
                        Call.UNPUBLISH,
                        "a raw volume",
                        "unmount",
                        node -> node.raw().stage().publish()),
                situation(
                        Call.UNSTAGE,
                        "a filesystem",
                        "unmount",
                        node -> node.withFiles().stage()),
                situation(Call.UNSTAGE, "a raw volume with a read-only view", "detach", node -> {
                    node.raw().stage().readOnlyPod = true;
                    node.publish().unpublish();
                }),
                situation(Call.UNSTAGE, "a frozen filesystem", "thaw", node -> {
                    node.withFiles().stage().machine.frozen = true;
                }),
                situation(Call.UNSTAGE, "a frozen filesystem without a mount", "mount", node -> {
                    node.withFiles().stage().machine.frozen = true;
                    node.machine.mounts.clear();
                }),
                situation(Call.STAGE, "a blank volume, encrypted", "luksFormat", Node::encrypted),
                situation(
                        Call.STAGE,
                        "a filesystem with a new passphrase",
                        "luksRemoveKey",
                        node -> node.encrypted().used().changePassphrase()),
                situation(
                        Call.STAGE,
                        "an encrypted read-only copy",
                        "table",
                        node -> node.encrypted().used().readOnlyCopy()),
                situation(Call.PUBLISH, "an encrypted raw volume, read-only", "table", node -> {
                    node.encrypted().raw().stage().readOnlyPod = true;
                }),
                situation(
                        Call.UNSTAGE,
                        "an encrypted filesystem",
                        "remove",
                        node -> node.encrypted().stage()),
                situation(Call.UNSTAGE, "a mount that a container has copied", "unmount", node -> {
                    node.withFiles().stage().machine.copiedAt = node.staging;
                }));
    }

    /// @param telltale a step that shows that the situation has come about
    private static Arguments situation(Call call, String name, String telltale, Setup setup) {
        return argumentSet(call + " of " + name, call, telltale, setup);
    }

    @ParameterizedTest
    @MethodSource("situations")
    void whicheverStepGoesWrongARetryFinishesTheCallAndItsReverseLeavesNothing(Call call, String telltale, Setup setup)
            throws IOException {
        Node rehearsal = prepared(setup);
        rehearsal.machine.fail(-1, Fault.FAILS);
        call.on(rehearsal);
        List<String> steps = List.copyOf(rehearsal.machine.steps);
        assertThat(steps).contains(telltale);
        rehearsal.assertDone(call);

        for (Fault fault : Fault.values()) {
            for (int step = 0; step < steps.size(); step++) {
                try {
                    strike(prepared(setup), call, step, fault).retry(call).assertLeavesNothing();
                    strike(prepared(setup), call, step, fault).assertLeavesNothing();
                } catch (AssertionError | StatusRuntimeException e) {
                    throw new AssertionError("step " + step + " " + fault + ", of " + steps, e);
                }
            }
        }
    }

    private static Node strike(Node node, Call call, int step, Fault fault) {
        node.machine.fail(step, fault);
        boolean succeeded = true;
        try {
            call.on(node);
        } catch (StatusRuntimeException e) {
            succeeded = false;
            assertThat(e.getStatus().getDescription()).isNotBlank().doesNotContain("\n", "Exception");
        }
        node.machine.mend();
        if (succeeded) {
            node.assertDone(call);
        }
        if (fault == Fault.CRASHES) {
            node.restart();
        }
        return node;
    }

    @Test
    void aStageThatFailsLeavesNoDevice() throws IOException {
        Node node = prepared(Node::withFiles);
        node.stage().unstage().machine.steps.clear();
        int mount = node.stage().machine.steps.indexOf("mount");
        node.unstage().machine.fail(mount, Fault.FAILS);

        assertThatThrownBy(node::stage).hasMessageContainingAll("mount went wrong", "e2fsck");

        assertThat(node.machine.devices).isEmpty();
    }

    @Test
    void aJournalIsNotReplayedWhereOtherNodesCannotBeKeptOut() throws IOException {
        Node node = prepared(Node::readOnlyCopy);
        node.machine.reserves = false;

        assertThatThrownBy(node::stage).hasMessageContaining("cannot be reserved");

        assertThat(node.machine.needsReplay).isTrue();
        assertThat(node.machine.devices).isEmpty();
    }

    @Test
    void aStoppedFilesystemThatLivesOnIsGivenToNoPodUntilItIsGone() throws IOException {
        Node node = prepared(Node::withFiles).stage();
        node.machine.stopped = true;
        node.machine.held = true;

        assertThatThrownBy(node::publish).hasMessageContainingAll("has shut down", "end the container or process");
        assertThatThrownBy(node::publish).hasMessageContaining("has shut down");

        node.machine.held = false;
        node.publish().assertDone(Call.PUBLISH);
    }

    private Node prepared(Setup setup) throws IOException {
        var node = new Node(Files.createTempDirectory(folder, "node"));
        setup.prepare(node);
        return node;
    }

    /// The service, called as a kubelet calls it.
    static Stream<Arguments> deaths() {
        return Stream.of(
                death(Trouble.Kind.DEVICE_LOST, node -> node.machine.devices.clear()),
                death(Trouble.Kind.FILESYSTEM_STOPPED, node -> node.machine.stopped = true),
                death(
                        Trouble.Kind.FENCED,
                        node -> node.changeDevice(device -> device.setFencing(Fencing.FENCING_LOST))),
                death(Trouble.Kind.IO_STOPPED, node -> node.changeDevice(device -> device.setProblem("no path"))));
    }

    private static Arguments death(Trouble.Kind kind, Setup cause) {
        return Arguments.of(kind, cause);
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("deaths")
    void aPodIsToldOnceThatItsVolumeHasDiedEvenByALaterPlugin(Trouble.Kind kind, Setup cause) throws IOException {
        Node node = prepared(Node::withFiles).stage().publish();
        node.restart();
        assertThat(node.warningsIn(3)).isEmpty();

        cause.prepare(node);

        assertThat(node.warningsIn(1)).as("of what may be a pause").isEmpty();
        assertThat(node.warningsIn(5)).containsExactly(Map.entry(POD, kind));
    }

    @Test
    void aPodThatHasLeftOrWhoseNodeHasRebootedIsNotWarned() throws IOException {
        Node node = prepared(Node::withFiles).stage().publish().unpublish();
        assertThat(node.state.resolve("pods")).isEmptyDirectory();

        node.publish().machine.mounts.clear();
        node.machine.devices.clear();
        assertThat(node.warningsIn(3)).isEmpty();

        Files.delete(node.pod);
        assertThat(node.warningsIn(1)).isEmpty();
        assertThat(node.state.resolve("pods")).isEmptyDirectory();
    }

    @Test
    void theFirstFormatOfAPodsRecordOpens() throws IOException, URISyntaxException {
        var records =
                new Publications(Path.of(getClass().getResource("format-1").toURI()));

        assertThat(records.all()).containsExactly(new Publications.Publication(ID, Path.of("/pods/7/mount"), POD));
    }

    @Test
    void anSeLinuxContextReachesTheMountWhole() throws IOException {
        String context = "context=\"system_u:object_r:container_file_t:s0:c1,c2\"";
        Node node = prepared(Node::withFiles);
        VolumeCapability plain = node.stage.getVolumeCapability();
        node.stage.setVolumeCapability(plain.toBuilder()
                .setMount(plain.getMount().toBuilder().addMountFlags("noatime").addMountFlags(context)));

        node.stage().publish();

        assertThat(String.join(",", node.machine.lastOptions)).isEqualTo("noatime," + context);
    }

    @Test
    void everyDeviceOfAVolumeGetsItsLimitsAndTheirChangesAndKeepsThemWhileNothingIsKnown() throws IOException {
        Node node = prepared(Node::raw);
        node.readOnlyPod = true;
        node.stage.putVolumeContext("maxIops", "100").putVolumeContext("maxBytesPerSecond", "1M");
        node.stage().publish();
        var record = new NvmeVolume.Spec(
                "a", NvmeVolume.Type.VOLUME, NvmeVolume.Phase.READY, 0, 512, ID, null, List.of(), null);

        node.service
                .limitFollower(_ -> List.of(record.withLimits(new NvmeVolume.Limits(500L, null))))
                .accept(node.machine.list());
        node.service.limitFollower(_ -> List.of()).accept(node.machine.list());

        assertThat(node.machine.list())
                .hasSize(2)
                .extracting(Volume::getLimits)
                .containsOnly(Limits.newBuilder()
                        .setMaxIops(500)
                        .setMaxBytesPerSecond(1_000_000)
                        .build());
    }

    @Test
    void anEngineThatKnowsNoLimitsGetsOnlyVolumesWithout() throws IOException {
        Node node = prepared(Node::raw);
        node.machine.knowsLimits = false;
        node.stage().unstage().stage.putVolumeContext("maxIops", "100");

        assertThatThrownBy(node::stage).hasMessageContaining("too old to enforce limits");
        assertThat(node.machine.devices).isEmpty();
    }

    static Stream<Arguments> refusals() {
        return Stream.of(
                refusal("does not open the volume", node -> node.used().stage.putSecrets("passphrase", "wrong")),
                refusal(
                        "does not open the volume",
                        node -> node.used().changePassphrase().stage.putSecrets("previousPassphrase", "wrong")),
                refusal("needs a node-stage Secret", node -> node.stage.clearSecrets()),
                refusal("from 1 to 512 bytes", node -> node.stage.putSecrets("passphrase", "\n")),
                refusal("would be used in the clear", node -> node.stage.removeVolumeContext("encrypted")),
                refusal(
                        "the volume is encrypted",
                        node -> node.used().stage.clearSecrets().clearVolumeContext()),
                refusal("holds ext4 in the clear", Node::withFiles),
                refusal("holds data at byte 5000000", node -> {
                    try (var disk = new RandomAccessFile(node.raw().machine.disk.toFile(), "rw")) {
                        disk.seek(5_000_000);
                        disk.write(1);
                    }
                }),
                refusal("only a single writer", node -> node.raw().in(AccessMode.Mode.MULTI_NODE_MULTI_WRITER)),
                refusal("only a single writer", node -> node.in(AccessMode.Mode.MULTI_NODE_READER_ONLY)),
                refusal(
                        "cannot open encrypted volumes: no dm-crypt",
                        node -> node.machine.obstacleToEncryption = Optional.of("no dm-crypt")));
    }

    private static Arguments refusal(String words, Setup cause) {
        return Arguments.of(words, cause);
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("refusals")
    void anEncryptedVolumeThatCannotBeUsedAsAskedIsLeftAsItWas(String words, Setup cause) throws IOException {
        Node node = prepared(Node::encrypted);
        cause.prepare(node);
        byte[] before = Files.readAllBytes(node.machine.disk);
        var slots = List.copyOf(node.machine.crypt.slots);

        assertThatThrownBy(node::stage).hasMessageContaining(words).hasMessageNotContaining("sesame");

        assertThat(Arrays.mismatch(Files.readAllBytes(node.machine.disk), before))
                .isEqualTo(-1);
        assertThat(node.machine.crypt.slots).isEqualTo(slots);
        node.assertDone(Call.UNSTAGE);
    }

    @Test
    void whatAPodWroteToAnEncryptedRawVolumeIsNotFormattedOver() throws IOException {
        Node node = prepared(Node::encrypted).raw().stage().publish();
        Files.write(node.machine.crypt.clear, new byte[] {1, 2, 3}, StandardOpenOption.WRITE);
        node.unpublish().unstage().machine.hasFiles = true;
        node.stage.setVolumeCapability(filesystem("ext4"));

        assertThatThrownBy(node::stage).hasMessageContaining("shows no filesystem but holds data");
        node.assertDone(Call.UNSTAGE);
    }

    @Test
    void aDeviceThatWasNotUnlockedIsGivenToNoPod() throws IOException {
        Node node = prepared(Node::encrypted).raw().stage();
        node.machine.crypt.mappings.clear();

        assertThatThrownBy(node::publish).hasMessageContaining("has not been unlocked");
    }

    @Test
    void aVolumeIsNotStagedBothWithAndWithoutEncryption() throws IOException {
        Node plain = prepared(Node::withFiles).stage().encrypted();
        assertThatThrownBy(plain::stage).hasMessageContaining("already staged without encryption");

        Node encrypted = prepared(Node::encrypted).raw().stage();
        encrypted.stage.clearSecrets().clearVolumeContext();
        assertThatThrownBy(encrypted::stage).hasMessageContaining("already staged with encryption");
    }

    @Test
    void onlyASingleWriterChangesThePassphraseAndOthersUseEither() throws IOException {
        Node node = prepared(Node::encrypted).used().changePassphrase().raw();

        node.in(AccessMode.Mode.MULTI_NODE_MULTI_WRITER).stage().unstage();
        assertThat(node.machine.crypt.slots).containsExactly("open sesame");
        node.in(AccessMode.Mode.SINGLE_NODE_WRITER).stage();
        assertThat(node.machine.crypt.slots).containsExactly("new sesame");
    }

    @Test
    void aPassphraseIsTheSameFromAFileWithAByteOrderMarkAndALineEnd() throws IOException {
        Node node = prepared(Node::encrypted);
        node.stage.putSecrets("passphrase", "\uFEFFopen sesame\r\n").putSecrets("previousPassphrase", "open sesame");

        assertThat(node.stage().machine.crypt.slots).containsExactly("open sesame");
    }

    @Test
    void anEncryptedFilesystemThatLivesOnKeepsItsMappingAndIsUsedAgain() throws IOException {
        Node node = prepared(Node::encrypted).used().stage();
        node.machine.held = true;

        assertThatThrownBy(node::unstage).hasMessageContainingAll("/dev/mapper/weft-", "end the container or process");
        node.stage().assertDone(Call.STAGE);
        node.assertLeavesNothing();
    }

    @Test
    void theMappingOfADeviceThatTheEngineHasLostIsClearedAwayByAStageOrAnUnstage() throws IOException {
        Node node = prepared(Node::encrypted).raw().stage();
        assertThat(node.machine.crypt.mappings)
                .as("the name that later releases look for")
                .containsOnlyKeys("weft-c965d84f-510d-3b7e-bf83-583d9893a0aa");
        node.machine.devices.clear();
        node.stage().publish().assertDone(Call.PUBLISH);

        node.unpublish().machine.devices.clear();
        node.unstage().assertDone(Call.UNSTAGE);
    }

    @Test
    void aPodIsToldThatItsEncryptedFilesystemHasStopped() throws IOException {
        Node node = prepared(Node::encrypted).stage().publish();
        node.machine.stopped = true;

        assertThat(node.warningsIn(3)).containsExactly(Map.entry(POD, Trouble.Kind.FILESYSTEM_STOPPED));
    }

    @Test
    void aVolumeThatHasBeenAwayWaitsForThePodsOfItsEarlierStay() throws IOException {
        Node node = prepared(Node::withFiles).attachedAs("first").stage().publish();
        Volume before = node.machine.devices.get(ID);

        assertThatThrownBy(node.attachedAs("second")::stage).hasMessageContaining("delete the pods");
        assertThat(node.machine.devices.get(ID)).isEqualTo(before);

        node.unpublish().publish().assertDone(Call.PUBLISH);
        assertThat(node.machine.devices.get(ID).getGrant()).endsWith(":second");
    }

    @Test
    void theCallsOfALostAttachmentDoNotWinTheVolumeBack() throws IOException {
        Node node = prepared(Node::withFiles).backAfter(Fencing.FENCING_LOST).attachedAs("first");

        assertThatThrownBy(node::stage).hasMessageContaining("another node has taken");
        assertThatThrownBy(node::publish).hasMessageContaining("another node has taken");
    }

    @Test
    void anEncryptedVolumeThatHasBeenAwayNeedsAStageForItsPassphrase() throws IOException {
        Node node = prepared(Node::encrypted).used().backAfter(Fencing.FENCING_UNSUPPORTED);

        assertThatThrownBy(node::publish).hasMessageContaining("stage it first");

        node.stage().publish().assertDone(Call.PUBLISH);
        assertThat(node.machine.devices.get(ID).getGrant()).endsWith(":second");
    }

    private static final class Node {
        final FakeMachine machine;
        final Path staging;
        final Path pod;
        boolean readOnlyPod;

        private final Path state;
        private final StageRequest.Builder stage = StageRequest.newBuilder();
        private NodeService service;
        private boolean restarted;

        Node(Path folder) throws IOException {
            machine = new FakeMachine(folder);
            staging = folder.resolve("staging");
            pod = folder.resolve("pod");
            state = folder.resolve("state");
            stage.setVolumeId(ID).setStagingTargetPath(staging.toString()).setVolumeCapability(filesystem("ext4"));
            start();
        }

        private void start() {
            service = new NodeService("a", machine, machine, machine, state, Duration.ofSeconds(1), (_, _) -> {});
        }

        void restart() {
            restarted = true;
            start();
        }

        void changeDevice(UnaryOperator<Volume.Builder> change) {
            machine.devices.compute(
                    ID, (_, device) -> change.apply(device.toBuilder()).build());
        }

        List<Map.Entry<Pod, Trouble.Kind>> warningsIn(int rounds) throws IOException {
            var warnings = new ArrayList<Map.Entry<Pod, Trouble.Kind>>();
            PodWatch watch = service.podWatch((who, trouble) -> warnings.add(Map.entry(who, trouble.kind())));
            for (int round = 0; round < rounds; round++) {
                watch.round();
            }
            return warnings;
        }

        Node withFiles() throws IOException {
            machine.format();
            machine.hasFiles = true;
            return this;
        }

        Node attachedAs(String uid) {
            stage.putPublishContext("nvmeof.weft.io/attachment-uid", uid);
            return this;
        }

        /// The volume goes to another node and comes back, and the kubelet never unstages it.
        Node backAfter(Fencing fencing) {
            attachedAs("first").stage().changeDevice(device -> device.setFencing(fencing));
            return attachedAs("second");
        }

        Node raw() {
            stage.setVolumeCapability(block());
            return this;
        }

        Node in(AccessMode.Mode mode) {
            stage.setVolumeCapability(stage.getVolumeCapability().toBuilder()
                    .setAccessMode(AccessMode.newBuilder().setMode(mode)));
            return this;
        }

        Node encrypted() throws IOException {
            machine.keepSecret();
            stage.putVolumeContext("encrypted", "true").putSecrets("passphrase", "open sesame");
            return this;
        }

        Node used() {
            stage().unstage().machine.hasFiles = true;
            return this;
        }

        Node changePassphrase() {
            stage.putSecrets("passphrase", "new sesame").putSecrets("previousPassphrase", "open sesame");
            return this;
        }

        void readOnlyCopy() throws IOException {
            withFiles().machine.needsReplay = true;
            in(AccessMode.Mode.MULTI_NODE_READER_ONLY).stage.putVolumeContext("replayJournal", "true");
        }

        Node stage() {
            return call(service::nodeStageVolume, stage.build());
        }

        Node publish() {
            return call(
                    service::nodePublishVolume,
                    PublishRequest.newBuilder()
                            .setVolumeId(ID)
                            .setVolumeCapability(stage.getVolumeCapability())
                            .setStagingTargetPath(staging.toString())
                            .setTargetPath(pod.toString())
                            .setReadonly(readOnlyPod)
                            .putAllPublishContext(stage.getPublishContextMap())
                            .putAllVolumeContext(stage.getVolumeContextMap())
                            .putVolumeContext("csi.storage.k8s.io/pod.namespace", POD.namespace())
                            .putVolumeContext("csi.storage.k8s.io/pod.name", POD.name())
                            .putVolumeContext("csi.storage.k8s.io/pod.uid", POD.uid())
                            .build());
        }

        Node unpublish() {
            return call(service::nodeUnpublishVolume, at(pod));
        }

        Node unstage() {
            return call(service::nodeUnstageVolume, at(staging));
        }

        Node retry(Call call) {
            if (restarted && call == Call.PUBLISH && machine.mounts.isEmpty()) {
                // A plugin that died while it mounted a stopped filesystem anew has forgotten that, and asks for this.
                stage();
            }
            call.on(this);
            assertDone(call);
            return this;
        }

        void assertDone(Call call) {
            boolean raw = stage.getVolumeCapability().hasBlock();
            switch (call) {
                case STAGE -> {
                    assertThat(machine.devices).containsOnlyKeys(ID);
                    assertThat(machine.mounts)
                            .extracting(Mount::root)
                            .isEqualTo(
                                    raw
                                            ? List.of()
                                            : List.of(machine.clearSide(machine.devices.get(ID))
                                                    .toString()));
                    assertThat(machine.crypt.slots).isSubsetOf(stage.getSecretsOrDefault("passphrase", ""));
                }
                case PUBLISH -> {
                    Mount mount = machine.mountAt(pod).orElseThrow();
                    Volume device = machine.devices.get(raw && readOnlyPod ? "ro:" + ID : ID);
                    assertThat(mount.root()).isEqualTo(machine.clearSide(device).toString());
                    assertThat(raw ? device.getReadOnly() : mount.readOnly()).isEqualTo(readOnlyPod);
                }
                case UNPUBLISH -> {
                    assertThat(machine.mountAt(pod)).isEmpty();
                    assertThat(pod).doesNotExist();
                }
                case UNSTAGE -> {
                    assertThat(machine.mounts).isEmpty();
                    assertThat(machine.devices).isEmpty();
                    assertThat(machine.crypt.mappings).isEmpty();
                }
            }
            assertThat(machine.harm).isEmpty();
        }

        void assertLeavesNothing() {
            machine.held = false;
            unpublish().assertDone(Call.UNPUBLISH);
            unstage().assertDone(Call.UNSTAGE);
        }

        private static VolumePathRequest at(Path path) {
            return VolumePathRequest.newBuilder()
                    .setVolumeId(ID)
                    .setPath(path.toString())
                    .build();
        }

        private <T> Node call(BiConsumer<T, StreamObserver<Empty>> method, T request) {
            method.accept(request, new StreamObserver<>() {
                @Override
                public void onNext(Empty answer) {}

                @Override
                public void onError(Throwable failure) {
                    throw (StatusRuntimeException) failure;
                }

                @Override
                public void onCompleted() {}
            });
            return this;
        }
    }
}
