package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.claim;
import static io.weft.e2e.csi.Kubelet.assertRefused;
import static io.weft.e2e.csi.Site.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.grpc.ManagedChannel;
import io.grpc.Status.Code;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume;
import io.weft.crds.NvmeVolume.Phase;
import io.weft.crds.VolumeHandle;
import io.weft.crds.WeftResource;
import io.weft.crds.source.ApiResources;
import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.csi.host.Host;
import io.weft.csi.host.ManifestMembership;
import io.weft.csi.host.Self;
import io.weft.csi.provision.ApiLedger;
import io.weft.csi.provision.Provisioning;
import io.weft.csi.provision.Sweep;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.rpc.UnixSockets;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.CapacityRange;
import io.weft.csi.v1.Csi.ContentSource;
import io.weft.csi.v1.Csi.ControllerExpandRequest;
import io.weft.csi.v1.Csi.CreateSnapshotRequest;
import io.weft.csi.v1.Csi.Empty;
import io.weft.csi.v1.Csi.GetCapacityRequest;
import io.weft.csi.v1.Csi.ListRequest;
import io.weft.csi.v1.Csi.SnapshotRequest;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.IdentityGrpc;
import io.weft.e2e.ApiServer;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Result;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.keys.NodeKeyPair;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.stream.Stream;
import org.awaitility.core.ThrowingRunnable;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/// The controller beside a real API server: what it makes of PersistentVolumes, of a restore, and of a rival.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@NeedsGoTools
class ControllerIT {
    private final Closer servers = new Closer();
    private final Closer parts = new Closer();
    private ApiServer api;
    private KubernetesClient client;
    private Path folder;
    private PlainArray array;
    private CsiClient csi;

    @BeforeAll
    void startApiServer(@TempDir Path state) throws IOException {
        api = servers.add(ApiServer.start(state));
        api.kubectl("create", "-f", Checkout.path("crds/definitions")).output();
        api.kubectl("wait", "--for=condition=Established", "--timeout=2m", "crd", "--all")
                .output();
        System.setProperty(Config.KUBERNETES_KUBECONFIG_FILE, api.kubeconfig().toString());
        servers.add(() -> System.clearProperty(Config.KUBERNETES_KUBECONFIG_FILE));
        client = servers.add(new KubernetesClientBuilder().build());
    }

    @BeforeEach
    void startTarget(@TempDir Path directory) throws IOException {
        folder = directory;
        array = parts.add(new PlainArray(folder.resolve("target")));
    }

    @AfterEach
    void stop() {
        parts.close();
        emptyTheCluster();
    }

    @AfterAll
    void stopApiServer() {
        servers.close();
    }

    @Test
    void aPoolNamespaceIsTakenWhileAPersistentVolumeNamesItHoweverThatIsSpelled() throws IOException {
        String namespace = array.add();
        start(namespace);
        String plain = "v1:" + namespace + ":" + PlainArray.NQN;
        array.write(plain, "static");
        String claimed = VolumeHandle.ofNewClaim(PlainArray.NQN, namespace).toString();

        for (String id : List.of(
                plain, plain.replace(namespace, namespace.replace("-", "").toUpperCase(Locale.ROOT)), claimed)) {
            client.resource(persistentVolume("static", id)).create();
            assertRefused(() -> create("pvc"), Code.RESOURCE_EXHAUSTED, "no free namespace");
            assertThat(array.read(plain)).isEqualTo("static");
            remove("static");
        }
        assertThat(array.read(create("pvc"))).isEmpty();
    }

    @Test
    void aVolumeIsNotDeletedUnderAnotherPersistentVolume() throws IOException {
        String namespace = array.add();
        start(namespace);
        String id = bind("pvc", "shared");
        client.resource(persistentVolume("static", "v1:" + namespace.replace("-", "") + ":" + PlainArray.NQN))
                .create();
        release("pvc");

        assertRefused(() -> delete(id), Code.FAILED_PRECONDITION, "PersistentVolume static");
        assertThat(array.read(id)).isEqualTo("shared");

        remove("static");
        delete(id);
        assertThat(array.read(id)).isEmpty();
    }

    /// The letters stand for the subsystem, the PersistentVolumes and the records, in the order of their return.
    @ParameterizedTest
    @ValueSource(strings = {"svr", "srv", "vsr", "vrs", "rsv", "rvs", "sv", "vs"})
    void aRestoreInAnyOrderHandsAPoolVolumeToNobodyElse(String order) throws IOException {
        start(array.add(), array.add());
        String id = bind("pvc", "precious");
        Map<Character, List<HasMetadata>> backup = backUpAndDestroy();

        for (int kind : order.chars().toArray()) {
            restore(backup.get((char) kind));
            if (!client.resources(NvmeSubsystem.class).list().getItems().isEmpty()) {
                eventually(() -> assertRefused(() -> create("early"), Code.FAILED_PRECONDITION, "from a backup"));
            }
            sweep();
            assertThat(array.read(id)).isEqualTo("precious");
        }
        api.kubectl("annotate", "nvmesubsystem", "plain", "nvmeof.weft.io/pool-in-use-")
                .output();
        eventually(() -> create("new"));
        assertRefused(() -> create("one-more"), Code.RESOURCE_EXHAUSTED, "no free namespace");
        assertThat(array.read(id)).isEqualTo("precious");

        release("pvc");
        delete(id);
        assertThat(array.read(id)).isEmpty();
        assertThat(client.resources(NvmeVolume.class).withName("pvc").get()).isNull();
    }

    /// A backup reads one kind after another, so a record can be older or newer than its PersistentVolume.
    @ParameterizedTest
    @EnumSource(names = {"CREATING", "DELETING"})
    void aRecordThatWasSavedInMidChangeCostsNoData(Phase saved) throws IOException {
        start();
        String id = bind("pvc", "precious");
        Map<Character, List<HasMetadata>> backup = backUpAndDestroy();
        var record = (NvmeVolume) backup.get('r').getFirst();
        record.setSpec(record.getSpec().in(saved));

        for (char kind : List.of('s', 'r', 'v')) {
            restore(backup.get((char) kind));
            sweep();
            sweep();
            assertThat(array.count()).isOne();
        }
        assertThat(array.read(id)).isEqualTo("precious");
        assertThat(client.resource(record).require().status().condition("Restored"))
                .isPresent();

        release("pvc");
        eventually(() -> delete(id));
        assertThat(array.count()).isZero();
    }

    @Test
    void volumesAndSnapshotsWhoseRecordsNeverReturnAreGrownCopiedAndDeleted() throws IOException {
        start();
        String id = bind("pvc", "precious");
        String snapshot = csi.controller()
                .createSnapshot(CreateSnapshotRequest.newBuilder()
                        .setName("snapshot")
                        .setSourceVolumeId(id)
                        .build())
                .getSnapshot()
                .getSnapshotId();
        Map<Character, List<HasMetadata>> backup = backUpAndDestroy();
        restore(backup.get('v'));
        restore(backup.get('s'));

        eventually(() -> assertThat(csi.controller()
                        .listSnapshots(
                                ListRequest.newBuilder().setSnapshotId(snapshot).build())
                        .getEntriesList())
                .hasSize(1));
        var growth = ControllerExpandRequest.newBuilder()
                .setVolumeId(id)
                .setCapacityRange(CapacityRange.newBuilder().setRequiredBytes(2 * MIB));
        assertThat(csi.controller().controllerExpandVolume(growth.build()).getCapacityBytes())
                .isEqualTo(2 * MIB);
        var source = SnapshotRequest.newBuilder().setSnapshotId(snapshot).build();
        Volume copy = csi.create(claim("copy", MIB, block())
                .setVolumeContentSource(ContentSource.newBuilder().setSnapshot(source)));
        assertThat(array.read(copy.getVolumeId())).isEqualTo("precious");

        var _ = csi.controller()
                .deleteSnapshot(SnapshotRequest.newBuilder().setSnapshotId(id).build());
        delete(id);
        assertThat(array.read(id))
                .as("a volume that is no snapshot, and still bound")
                .isEqualTo("precious");
        csi.delete(copy);
        var _ = csi.controller().deleteSnapshot(source);
        release("pvc");
        delete(id);
        assertThat(array.count()).isZero();
    }

    @Test
    void aVolumeThatIsRestoredWithTheUidOfItsOldClaimIsNotDeleted() throws IOException {
        start();
        String name = "pvc-" + UUID.randomUUID();
        String id = bind(name, "precious");
        Map<Character, List<HasMetadata>> backup = backUpAndDestroy();
        ((PersistentVolume) backup.get('v').getFirst()).getSpec().getClaimRef().setUid(name.substring(4));
        backup.values().forEach(this::restore);

        release(name);

        assertRefused(() -> delete(id), Code.FAILED_PRECONDITION, "claimRef.uid");
        assertThat(array.read(id)).isEqualTo("precious");
    }

    @Test
    void oneControllerLeadsAndTheOtherWaitsUntilThatStopsOrLosesItsLease() throws Exception {
        declare();
        Running first = replica("first");
        probe("first").get();
        String firstKey = publishedKey();
        Running second = replica("second");
        CompletableFuture<Empty> secondsProbe = probe("second");
        csi = parts.add(new CsiClient(folder.resolve("second.sock")));

        assertRefused(() -> create("pvc"), Code.UNAVAILABLE, "standby");
        assertThat(secondsProbe).isNotDone();
        assertThat(publishedKey()).isEqualTo(firstKey);
        var lease = client.leases().inNamespace("default").withName("weft-controller");
        String firstHolder = lease.require().getSpec().getHolderIdentity();

        first.stop().orFail();
        assertThat(lease.require().getSpec())
                .as("given up, not left to run out")
                .matches(now -> !firstHolder.equals(now.getHolderIdentity()) || now.getLeaseDurationSeconds() == 1);
        secondsProbe.get();
        assertThat(publishedKey()).isNotEqualTo(firstKey);
        String id = create("pvc");

        second.signal("STOP");
        api.kubectl(
                        "patch",
                        "lease",
                        "weft-controller",
                        "--type=merge",
                        "--patch={\"spec\": {\"holderIdentity\": \"third\"}}")
                .output();
        CompletableFuture.runAsync(() -> delete(id), Thread::startVirtualThread);
        second.signal("CONT");
        assertThat(second.awaitExit().err()).contains("lost the Lease");
        assertThat(array.count()).isOne();
    }

    @Test
    void theChartLetsTheControllerMarkASubsystemButNotChangeIt() {
        declare();
        String chart = Command.of(
                        Tools.built("helm"),
                        "template",
                        "weft",
                        Checkout.path("charts/weft"),
                        "--namespace=default",
                        "--set=image.repository=weft,sidecars.repository=sidecars",
                        "--show-only=templates/controller.yaml")
                .output();
        api.kubectl("create", "-f", "-").input(chart).output();
        Function<String, Result> patch = change -> api.kubectl(
                        "--as=system:serviceaccount:default:weft-controller",
                        "patch",
                        "nvmesubsystem",
                        "plain",
                        "--type=merge",
                        "--dry-run=server",
                        "--patch=" + change)
                .run();

        eventually(() -> assertThat(patch.apply("{\"spec\": {\"discoveryController\": \"other\"}}")
                        .err())
                .contains("only the annotations"));
        patch.apply("{\"metadata\": {\"annotations\": {\"a\": \"b\"}}}").orFail();
    }

    private Running replica(String name) {
        Running replica = parts.add(Weft.command(
                        "csi",
                        "--services=controller",
                        "--leader-election",
                        "--endpoint=unix://" + folder.resolve(name + ".sock"),
                        "--state-dir=" + folder.resolve(name))
                .env("KUBECONFIG", api.kubeconfig())
                .start());
        replica.awaitLine("listening on .+");
        return replica;
    }

    private CompletableFuture<Empty> probe(String name) {
        ManagedChannel channel = UnixSockets.channel(folder.resolve(name + ".sock"));
        parts.add(channel::shutdownNow);
        return CompletableFuture.supplyAsync(
                () -> IdentityGrpc.newBlockingStub(channel)
                        .withDeadlineAfter(Duration.ofMinutes(3))
                        .probe(Empty.getDefaultInstance()),
                Thread::startVirtualThread);
    }

    private String publishedKey() {
        return client.resources(NvmeHost.class)
                .withName(NvmeHost.PROVISIONER)
                .require()
                .getSpec()
                .publicKey();
    }

    private void declare(String... pool) {
        client.resource("""
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: plain}
                spec: {nqn: "%s", ports: [{address: 127.0.0.1, port: %d}], pool: %s}
                """.formatted(
                                PlainArray.NQN,
                                array.port(),
                                Stream.of(pool)
                                        .map("{id: %s, existingData: Wipe}"::formatted)
                                        .toList()))
                .create();
    }

    private void start(String... pool) throws IOException {
        declare(pool);
        Path socket = folder.resolve("csi.sock");
        var options = new DriverOptions(
                socket, folder.resolve("state"), Optional.empty(), Optional.empty(), Optional.empty(), true);
        parts.add(CsiDriver.start(options, parts.add(new Monitoring())));
        csi = parts.add(new CsiClient(socket));
    }

    /// As the controller does when an hour has passed.
    private void sweep() throws IOException {
        try (var cache = new ApiResources(client).watch(NvmeSubsystem.class)) {
            var self = new Self("sweeper", HostIdentity.of(DriverOptions.PROVISIONER_NQN), NodeKeyPair.generate());
            Sweep.of(new Provisioning(
                    new Host(self, cache, new ManifestMembership(cache, self)), new ApiLedger(client)));
        }
    }

    private String create(String name) {
        return csi.create(claim(name, MIB, block())).getVolumeId();
    }

    private void delete(String id) {
        csi.delete(Volume.newBuilder().setVolumeId(id).build());
    }

    /// Does what the provisioner does for a claim, and what its pod does then.
    private String bind(String name, String data) throws IOException {
        String id = create(name);
        PersistentVolume volume = persistentVolume(name, id);
        volume.getMetadata().setAnnotations(Map.of("pv.kubernetes.io/provisioned-by", WeftResource.GROUP));
        volume.getSpec().getCsi().setVolumeAttributes(Map.of("storage.kubernetes.io/csiProvisionerIdentity", "1"));
        volume.getSpec().setPersistentVolumeReclaimPolicy("Delete");
        client.resource(volume).create();
        array.write(id, data);
        return id;
    }

    private PersistentVolume persistentVolume(String name, String id) {
        return client.getKubernetesSerialization().unmarshal("""
                apiVersion: v1
                kind: PersistentVolume
                metadata: {name: %s}
                spec:
                  capacity: {storage: 1Mi}
                  accessModes: [ReadWriteOnce]
                  claimRef: {namespace: default, name: claim}
                  csi: {driver: nvmeof.weft.io, volumeHandle: "%s"}
                """.formatted(name, id), PersistentVolume.class);
    }

    private void release(String name) {
        client.persistentVolumes().withName(name).editStatus(volume -> {
            volume.getStatus().setPhase("Released");
            return volume;
        });
    }

    private void remove(String name) {
        var volume = client.persistentVolumes().withName(name);
        volume.edit(protectedOne -> {
            protectedOne.getMetadata().setFinalizers(List.of());
            return protectedOne;
        });
        volume.delete();
    }

    private Map<Character, List<HasMetadata>> backUpAndDestroy() {
        Map<Character, List<HasMetadata>> backup = Map.of(
                's', List.copyOf(client.resources(NvmeSubsystem.class).list().getItems()),
                'v', List.copyOf(client.persistentVolumes().list().getItems()),
                'r', List.copyOf(client.resources(NvmeVolume.class).list().getItems()));
        emptyTheCluster();
        eventually(() -> assertRefused(
                () -> csi.controller().getCapacity(GetCapacityRequest.getDefaultInstance()),
                Code.INVALID_ARGUMENT,
                "0 NvmeSubsystems"));
        return backup;
    }

    /// The API server drops the status, and gives a new UID.
    private void restore(List<HasMetadata> saved) {
        for (HasMetadata resource : saved) {
            resource.getMetadata().setResourceVersion(null);
            client.resource(resource).create();
        }
    }

    private void emptyTheCluster() {
        client.resources(NvmeSubsystem.class).delete();
        client.persistentVolumes()
                .list()
                .getItems()
                .forEach(volume -> remove(volume.getMetadata().getName()));
        client.resources(NvmeVolume.class).delete();
    }

    private static void eventually(ThrowingRunnable assertion) {
        await().atMost(Duration.ofMinutes(1))
                .pollDelay(Duration.ZERO)
                .ignoreExceptions()
                .untilAsserted(assertion);
    }
}
