package io.weft.csi.provision;

import static io.weft.csi.provision.Array.MIB;
import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.claim;
import static io.weft.csi.rpc.CsiClient.filesystem;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.grpc.Status.Code;
import io.weft.crds.NvmeVolume.Limits;
import io.weft.crds.VolumeHandle;
import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.state.Closer;
import io.weft.csi.state.DurableFiles;
import io.weft.csi.v1.Csi.Capacity;
import io.weft.csi.v1.Csi.CapacityRange;
import io.weft.csi.v1.Csi.ContentSource;
import io.weft.csi.v1.Csi.ControllerExpandRequest;
import io.weft.csi.v1.Csi.CreateSnapshotRequest;
import io.weft.csi.v1.Csi.CreateVolumeRequest;
import io.weft.csi.v1.Csi.GetCapacityRequest;
import io.weft.csi.v1.Csi.ListRequest;
import io.weft.csi.v1.Csi.ModifyRequest;
import io.weft.csi.v1.Csi.SnapshotRequest;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability.AccessMode;
import io.weft.csi.v1.Csi.VolumeHealthResponse.Problem;
import io.weft.csi.v1.Csi.VolumeList;
import io.weft.csi.v1.Csi.VolumeRequest;
import io.weft.monitoring.Monitoring;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// CSI's Controller service, called over its socket, with a real target behind it.
class ControllerTest {
    private final Closer parts = new Closer();

    @TempDir
    Path folder;

    private Array array;
    private Wire wire;
    private CsiClient csi;

    @BeforeEach
    void startTarget() throws IOException {
        array = parts.add(new Array(folder.resolve("target")));
    }

    @AfterEach
    void stop() {
        parts.close();
    }

    private void startOnWeft() throws IOException {
        start(false, "[]");
    }

    private void startOnStranger(String... pool) throws IOException {
        start(true, Arrays.toString(pool));
    }

    private static String listed(VolumeHandle namespace, String existingData) {
        return "{id: " + namespace.namespaceId() + ", existingData: " + existingData + "}";
    }

    private void start(boolean disguised, String pool) throws IOException {
        wire = parts.add(new Wire(array.endpoint(), disguised));
        Path manifest = Files.writeString(folder.resolve("array.yaml"), Array.manifest(wire.port(), pool));
        Path socket = folder.resolve("csi.sock");
        var options = new DriverOptions(
                socket, folder.resolve("state"), Optional.of(manifest), Optional.empty(), Optional.empty(), true);
        parts.add(CsiDriver.start(options, parts.add(new Monitoring())));
        csi = parts.add(new CsiClient(socket));
    }

    @Test
    void fiftyConcurrentCreatesGiveFiftyUsableVolumesAndARetryGivesTheSameOne() throws Exception {
        startOnWeft();

        List<Volume> volumes = createAtOnce(50);

        assertThat(createAtOnce(50)).isEqualTo(volumes);
        assertThat(array.count()).isEqualTo(50);
        for (Volume volume : volumes) {
            array.write(handle(volume), volume.getVolumeId());
        }
        for (Volume volume : volumes) {
            assertThat(array.read(handle(volume))).isEqualTo(volume.getVolumeId());
        }
    }

    @Test
    void concurrentCreatesOnAnotherTargetDoNotTakeEachOthersNamespaces() throws Exception {
        startOnStranger();

        assertThat(createAtOnce(10)).extracting(Volume::getVolumeId).doesNotHaveDuplicates();
        assertThat(array.count()).isEqualTo(10);
    }

    @Test
    void concurrentClaimsShareOutAPool() throws Exception {
        var pool = new String[10];
        for (int i = 0; i < pool.length; i++) {
            pool[i] = listed(array.add(1), "Refuse");
        }
        startOnStranger(pool);

        assertThat(createAtOnce(10))
                .extracting(volume -> handle(volume).namespaceId())
                .doesNotHaveDuplicates();
        assertRefused(() -> create("one-more", 1), Code.RESOURCE_EXHAUSTED, "no free namespace");
    }

    @Test
    void aClaimGetsTheSmallestListedNamespaceThatFits() throws IOException {
        array.add(3);
        VolumeHandle large = array.add(8);
        VolumeHandle medium = array.add(4);
        startOnStranger(listed(large, "Refuse"), listed(medium, "Refuse"), listed(array.add(2), "Refuse"));
        assertCapacity(14 * MIB, 8 * MIB);

        Volume volume = create("pvc", 3);

        assertThat(handle(volume).namespaceId()).isEqualTo(medium.namespaceId());
        assertThat(volume.getCapacityBytes()).isEqualTo(4 * MIB);
        assertCapacity(10 * MIB, 8 * MIB);
    }

    @Test
    void aPoolNamespaceWithDataIsPassedOverAndLeftAlone() throws IOException {
        VolumeHandle used = array.add(1);
        array.write(used, "someone's");
        VolumeHandle blank = array.add(2);
        startOnStranger(listed(used, "Refuse"), listed(blank, "Refuse"));

        assertThat(handle(create("first", 1)).namespaceId()).isEqualTo(blank.namespaceId());
        assertRefused(() -> create("second", 1), Code.RESOURCE_EXHAUSTED, used.namespaceId(), "Adopt or Wipe");
        assertThat(array.read(used)).isEqualTo("someone's");
    }

    @ParameterizedTest
    @CsvSource({"Adopt, old, ", "Wipe, '', ends"})
    void dataInAPoolIsAdoptedOrWipedWhenAskedAndZeroedOnRelease(String policy, String content, String blankCheck)
            throws IOException {
        VolumeHandle used = array.add(1);
        array.write(used, "old");
        startOnStranger(listed(used, policy));

        Volume volume = create("first", 1);
        assertThat(array.read(used)).isEqualTo(content);
        assertThat(volume.getVolumeContextMap().get("blankCheck")).isEqualTo(blankCheck);
        array.write(used, "private");
        csi.delete(volume);

        assertThat(array.read(used)).isEmpty();
        assertThat(handle(create("second", 1)).namespaceId()).isEqualTo(used.namespaceId());
    }

    @Test
    void aLateRetryOfADeleteLeavesTheNextOwnersDataAlone() throws IOException {
        VolumeHandle namespace = array.add(1);
        startOnStranger(listed(namespace, "Refuse"));
        Volume first = create("pvc", 1);
        csi.delete(first);
        create("pvc", 1);
        array.write(namespace, "the next owner's");

        csi.delete(first);
        csi.delete(Volume.newBuilder().setVolumeId(namespace.toString()).build());

        assertThat(array.read(namespace)).isEqualTo("the next owner's");
    }

    @Test
    void aPoolVolumeOfTheFirstFormatIsStillTakenAndDeleted() throws IOException {
        VolumeHandle namespace = array.add(1);
        array.write(namespace, "old");
        DurableFiles.write(folder.resolve("state/volumes/pvc.json"), """
                {"version": 1, "name": "pvc", "createdMillis": 0, "spec": {"subsystem": "array-a", "type": "PoolVolume",
                 "phase": "Ready", "capacityBytes": 1048576, "blockSize": 4096, "handle": "%s"}}
                """.formatted(namespace));
        startOnStranger(listed(namespace, "Wipe"));
        assertRefused(() -> create("next", 1), Code.RESOURCE_EXHAUSTED, "no free namespace");

        csi.delete(create("pvc", 1));

        assertThat(array.read(namespace)).isEmpty();
        assertThat(array.count()).isOne();
    }

    @Test
    void aReleasedNamespaceStaysClosedToADeadNodeUntilItsNextOwnersShareIt() throws IOException {
        VolumeHandle namespace = array.add(1);
        startOnStranger(listed(namespace, "Wipe"));
        Volume first = create("first", 1);
        array.reserve(namespace);

        csi.delete(first);
        Volume second = create("second", 1);
        assertThatThrownBy(() -> array.write(namespace, "late")).hasMessageContaining("Reservation Conflict");

        csi.delete(second);
        var shared = block().toBuilder()
                .setAccessMode(AccessMode.newBuilder().setMode(AccessMode.Mode.MULTI_NODE_MULTI_WRITER));
        csi.create(claim("third", MIB, shared.build()));
        array.write(namespace, "one of many");
        assertThat(array.read(namespace)).isEqualTo("one of many");
    }

    @Test
    void aNamespaceThatWeftDidNotProvisionIsNeverDeleted() throws IOException {
        VolumeHandle theirs = array.add(1);
        array.write(theirs, "theirs");
        startOnWeft();

        csi.delete(Volume.newBuilder().setVolumeId(theirs.toString()).build());

        assertThat(array.read(theirs)).isEqualTo("theirs");
    }

    @Test
    void capacityFollowsCreatesAndARefusedCreateLeavesNothing() throws IOException {
        startOnWeft();
        create("small", 24);
        assertCapacity(Array.CAPACITY - 24 * MIB, Array.CAPACITY - 24 * MIB);

        assertRefused(() -> create("large", 1024), Code.RESOURCE_EXHAUSTED, "array-a");

        assertThat(array.count()).isEqualTo(1);
        assertThat(new FileLedger(folder.resolve("state/volumes")).list()).hasSize(1);
    }

    @Test
    void theTargetsLargestFileBoundsAVolumeAndARefusalNamesIt() throws IOException {
        assumeTrue(Files.getFileStore(folder).type().equals("ext4"), "only ext4 has a largest file within reach");
        long capacity = 1L << 50;
        long largest = (16L << 40) - 4096;
        array = parts.add(new Array(folder.resolve("vast"), capacity));
        startOnWeft();

        assertCapacity(capacity, largest);
        assertRefused(() -> create("large", 16 * MIB), Code.OUT_OF_RANGE, largest + " bytes", "largest file");
        assertThat(new FileLedger(folder.resolve("state/volumes")).list()).isEmpty();
        Volume small = create("small", 1);
        assertRefused(() -> expand(small, 16 * MIB), Code.OUT_OF_RANGE, largest + " bytes", "largest file");
    }

    @Test
    void aSnapshotOutlivesItsSourceAndRestoresWhatThatHeld() throws IOException {
        startOnWeft();
        Volume source = create("source", 2);
        array.write(handle(source), "before");
        var origin = ContentSource.newBuilder()
                .setSnapshot(SnapshotRequest.newBuilder().setSnapshotId(snapshot(source)));
        array.write(handle(source), "after");
        csi.delete(source);

        Volume restored = csi.create(claim("restored", MIB, block()).setVolumeContentSource(origin));

        assertThat(array.read(handle(restored))).isEqualTo("before");
        assertThat(restored.getCapacityBytes()).isEqualTo(2 * MIB);
    }

    @Test
    void anotherTargetGetsNoVendorCommandButAClearRefusal() throws IOException {
        startOnStranger();
        Volume volume = create("pvc", 1);
        var origin = ContentSource.newBuilder().setVolume(request(volume));
        var changes = new AtomicInteger();
        wire.guardChanges(() -> changes.incrementAndGet() > 0);

        assertRefused(() -> snapshot(volume), Code.INVALID_ARGUMENT, "not a Weft target");
        assertRefused(
                () -> csi.create(claim("clone", MIB, block()).setVolumeContentSource(origin)),
                Code.INVALID_ARGUMENT,
                "not a Weft target");
        assertRefused(() -> expand(volume, 2), Code.UNAVAILABLE, "to 2097152 bytes on array-a");
        assertThat(changes).hasValue(0);

        array.admin().grow(array.admin().find(Target.idOf(handle(volume))).orElseThrow(), 3 * MIB);
        assertThat(expand(volume, 2)).isEqualTo(3 * MIB);
    }

    @Test
    void listAndGetShowTheSizeAfterAnExpansionAndPagesSurviveADelete() throws IOException {
        startOnWeft();
        Volume a = create("a", 1);
        Volume b = create("b", 1);
        expand(b, 5);

        VolumeList first = list("");
        csi.delete(a);
        VolumeList second = list(first.getNextToken());

        assertThat(first.getEntries(0).getVolume().getVolumeId()).isEqualTo(a.getVolumeId());
        assertThat(second.getEntriesList()).containsExactly(csi.controller().controllerGetVolume(request(b)));
        assertThat(second.getEntries(0).getVolume().getCapacityBytes()).isEqualTo(5 * MIB);
        assertThat(second.getNextToken()).isEmpty();
    }

    @Test
    void healthTellsAMissingNamespaceFromAnUnreachableTarget() throws IOException {
        startOnWeft();
        Volume volume = create("pvc", 1);
        assertThat(problems(volume)).isEmpty();

        array.admin().delete(array.admin().allocatedIds().getFirst());
        assertThat(problems(volume)).containsExactly("NamespaceMissing");

        wire.close();
        assertThat(problems(volume)).containsExactly("TargetUnreachable");
        assertRefused(() -> csi.delete(volume), Code.UNAVAILABLE, "array-a");
    }

    @Test
    void aBadClaimIsRefusedBeforeAnythingIsMade() throws IOException {
        startOnWeft();
        var shared = filesystem("ext4").toBuilder()
                .setAccessMode(AccessMode.newBuilder().setMode(AccessMode.Mode.MULTI_NODE_MULTI_WRITER));

        assertRefused(() -> csi.create(claim("a", MIB, shared.build())), Code.INVALID_ARGUMENT, "volumeMode Block");
        assertRefused(() -> csi.create(claim("a", MIB, filesystem("zfs"))), Code.INVALID_ARGUMENT, "ext4 or xfs");
        assertRefused(() -> createWith("blocksize", "512"), Code.INVALID_ARGUMENT, "did you mean 'blockSize'");
        assertRefused(() -> createWith("subsystem", "array-b"), Code.FAILED_PRECONDITION, "no NvmeSubsystem 'array-b'");
        assertRefused(() -> createWith("placementHandle", "1"), Code.INVALID_ARGUMENT, "Flexible Data Placement");
        assertRefused(() -> csi.create(claim("a", Long.MAX_VALUE, block())), Code.OUT_OF_RANGE, "no volume can have");
        assertThat(array.count()).isZero();
    }

    @Test
    void anAttributesClassOutranksTheStorageClassAndAChangeTouchesOnlyWhatItNames() throws IOException {
        startOnWeft();
        Volume volume = csi.create(claim("a", MIB, block())
                .putParameters("maxIops", "100")
                .putParameters("maxBytesPerSecond", "1M")
                .putModifiableParameters("maxIops", "200"));
        assertThat(volume.getVolumeContextMap())
                .containsEntry("maxIops", "200")
                .containsEntry("maxBytesPerSecond", "1M");

        modify(volume.getVolumeId(), "maxIops", "3k");
        modify(volume.getVolumeId(), "maxBytesPerSecond", "unlimited");
        expand(volume, 2);

        assertThat(new FileLedger(folder.resolve("state/volumes"))
                        .get("a")
                        .orElseThrow()
                        .spec()
                        .limits())
                .isEqualTo(new Limits(3000L, 0L));
        assertRefused(
                () -> modify(volume.getVolumeId(), "blockSize", "512"),
                Code.INVALID_ARGUMENT,
                "not a VolumeAttributesClass parameter");
        String unrecorded = array.add(1).toString();
        assertRefused(() -> modify(unrecorded, "maxIops", "100"), Code.INVALID_ARGUMENT, "volumeAttributes");
        csi.delete(volume);
        assertRefused(() -> modify(volume.getVolumeId(), "maxIops", "100"), Code.NOT_FOUND, "no namespace");
    }

    @Test
    void anEncryptedVolumeAndItsCopiesHaveTheirHeaderOnTopOfTheirSize() throws IOException {
        startOnWeft();
        Volume volume = csi.create(encrypted("a", 1));
        assertThat(volume.getVolumeContextMap()).containsEntry("encrypted", "true");
        assertThat(volume.getCapacityBytes()).isEqualTo(MIB);
        assertThat(csi.create(encrypted("a", 1))).isEqualTo(volume);
        assertRefused(() -> create("a", 1), Code.ALREADY_EXISTS, "is encrypted");
        assertThat(expand(volume, 2)).isEqualTo(2 * MIB);
        assertThat(csi.controller()
                        .controllerGetVolume(request(volume))
                        .getVolume()
                        .getCapacityBytes())
                .isEqualTo(2 * MIB);
        assertThat(new FileLedger(folder.resolve("state/volumes"))
                        .get("a")
                        .orElseThrow()
                        .spec()
                        .capacityBytes())
                .isEqualTo(6 * MIB);

        var origin = ContentSource.newBuilder()
                .setSnapshot(SnapshotRequest.newBuilder().setSnapshotId(snapshot(volume)));
        csi.delete(volume);

        assertThat(csi.controller()
                        .listSnapshots(ListRequest.getDefaultInstance())
                        .getEntries(0)
                        .getSnapshot()
                        .getSizeBytes())
                .isEqualTo(2 * MIB);
        assertThat(csi.create(encrypted("b", 2).setVolumeContentSource(origin)).getCapacityBytes())
                .isEqualTo(2 * MIB);
        assertRefused(
                () -> csi.create(claim("c", 8 * MIB, block()).setVolumeContentSource(origin)),
                Code.INVALID_ARGUMENT,
                "the source is encrypted");
    }

    @Test
    void anEncryptedVolumeIsSharedByWritersOnlyAsACopy() throws IOException {
        startOnWeft();
        var shared = encrypted("shared", 1)
                .setVolumeCapabilities(
                        0,
                        block().toBuilder()
                                .setAccessMode(
                                        AccessMode.newBuilder().setMode(AccessMode.Mode.MULTI_NODE_MULTI_WRITER)));
        assertRefused(() -> csi.create(shared), Code.INVALID_ARGUMENT, "only a single writer");

        shared.setVolumeContentSource(ContentSource.newBuilder().setVolume(request(csi.create(encrypted("a", 1)))));
        assertThat(csi.create(shared).getCapacityBytes()).isEqualTo(MIB);
    }

    private static CreateVolumeRequest.Builder encrypted(String name, long mebibytes) {
        return claim(name, mebibytes * MIB, block()).putParameters("encrypted", "true");
    }

    private void modify(String volumeId, String parameter, String value) {
        csi.controller()
                .controllerModifyVolume(ModifyRequest.newBuilder()
                        .setVolumeId(volumeId)
                        .putModifiableParameters(parameter, value)
                        .build());
    }

    private List<Volume> createAtOnce(int count) throws InterruptedException {
        try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
            List<Callable<Volume>> calls = IntStream.range(0, count)
                    .<Callable<Volume>>mapToObj(i -> () -> create("pvc-" + i, 1))
                    .toList();
            return threads.invokeAll(calls).stream().map(Future::resultNow).toList();
        }
    }

    private Volume create(String name, long mebibytes) {
        return csi.create(claim(name, mebibytes * MIB, block()));
    }

    private void createWith(String parameter, String value) {
        csi.create(claim("a", MIB, block()).putParameters(parameter, value));
    }

    private String snapshot(Volume source) {
        var request = CreateSnapshotRequest.newBuilder().setName("snapshot").setSourceVolumeId(source.getVolumeId());
        return csi.controller().createSnapshot(request.build()).getSnapshot().getSnapshotId();
    }

    private long expand(Volume volume, long mebibytes) {
        var request = ControllerExpandRequest.newBuilder()
                .setVolumeId(volume.getVolumeId())
                .setCapacityRange(CapacityRange.newBuilder().setRequiredBytes(mebibytes * MIB));
        return csi.controller().controllerExpandVolume(request.build()).getCapacityBytes();
    }

    private VolumeList list(String token) {
        return csi.controller()
                .listVolumes(ListRequest.newBuilder()
                        .setMaxEntries(1)
                        .setStartingToken(token)
                        .build());
    }

    private List<String> problems(Volume volume) {
        return csi.controller().controllerGetVolumeHealth(request(volume)).getHealth().getProblemsList().stream()
                .map(Problem::getReason)
                .toList();
    }

    private void assertCapacity(long total, long largest) {
        Capacity capacity = csi.controller().getCapacity(GetCapacityRequest.getDefaultInstance());
        assertThat(capacity.getAvailableCapacity()).isEqualTo(total);
        assertThat(capacity.getMaximumVolumeSize().getValue()).isEqualTo(largest);
    }

    private static void assertRefused(ThrowingCallable call, Code code, String... words) {
        assertThatThrownBy(call).hasMessageStartingWith(code + ":").hasMessageContainingAll(words);
    }

    private static VolumeRequest request(Volume volume) {
        return VolumeRequest.newBuilder().setVolumeId(volume.getVolumeId()).build();
    }

    private static VolumeHandle handle(Volume volume) {
        return VolumeHandle.parse(volume.getVolumeId());
    }
}
