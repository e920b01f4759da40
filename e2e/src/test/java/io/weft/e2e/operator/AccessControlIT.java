package io.weft.e2e.operator;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.e2e.operator.Cluster.eventually;
import static io.weft.e2e.operator.Yaml.address;
import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.resource;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.client.Config;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.crds.WeftResource;
import io.weft.crds.internal.AccessReport;
import io.weft.crds.internal.Attaching;
import io.weft.crds.internal.Grant;
import io.weft.crds.internal.Permit;
import io.weft.csi.CsiDriver;
import io.weft.csi.DriverOptions;
import io.weft.csi.engine.EngineOptions;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Ports;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.monitoring.Monitoring;
import io.weft.nvme.Endpoint;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/// Access control from end to end: the operator, the controller and two nodes, each with the chart's rights, around a
/// real API server and a target that has only the operator's keys. The test stands in for the rest of Kubernetes.
@NeedsGoTools
class AccessControlIT {
    @RegisterExtension
    final Rig rig = new Rig();

    private final Closer parts = new Closer();
    private final Endpoint port = Endpoint.tcp("127.0.0.1", Ports.free());
    private Cluster cluster;
    private Path folder;
    private MountedSecret targetKeys;
    private Target target;
    private Running controller;
    private CsiClient csi;

    @BeforeEach
    void prepare() throws IOException {
        cluster = rig.cluster();
        folder = rig.newDirectory();
    }

    /// Before the cluster is emptied, or they would publish their hosts again.
    @AfterEach
    void stop() {
        parts.close();
    }

    @Test
    void aNodeSeesAVolumeFromItsAttachmentsAnswerToItsRelease() throws Exception {
        Tools.requireLoopDevices();
        cluster.apply(resource(
                "NvmeSubsystem",
                "a",
                "nqn: '%s', ports: [%s], tls: {secretRef: {name: psk}, generateKey: true}"
                        .formatted(nqn("a"), address(port))));
        targetKeys = new MountedSecret(rig, "weft-subsystem-a-keys");
        startTarget();
        parts.add(() -> target.close());
        startController();
        Node db = new Node("db");
        Node web = new Node("web");
        eventually(() -> {
            targetKeys.refresh();
            assertThat(List.of(nqn("db"), nqn("web"), DriverOptions.PROVISIONER_NQN))
                    .allMatch(host -> targetKeys.keys.hasOwnKey(host, nqn("a")));
        });
        Volume orders = provision("orders");
        Volume pages = provision("pages");
        awaitAttached(db.request(orders));
        Path device = db.mount(orders);
        assertThat(web.sees()).containsExactlyInAnyOrder(idOf(orders), idOf(pages));

        whileWritingTo(device, () -> {
            turnOnUnderARunningPod(db, web, orders);
            grantBeforeTheAnswer(web, pages);
            bearAnAbsentControllerAndARestart(db, web, orders, pages);
        });
        takeAVolumeFromANodeThatStillHasIt(db, web, orders, device);
        turnOffWhileTheTargetIsDown(db, web, orders);

        assertThat(controller.err()).doesNotContain(" ERROR ", "forbidden");
    }

    private void turnOnUnderARunningPod(Node db, Node web, Volume orders) throws IOException {
        setAccessControl("true");

        assertThat(awaitReason("a", "Enforced")).isTrue();
        assertThat(Permit.holds(attachment(db.attachmentOf(orders)))).isTrue();
        assertThat(db.sees()).containsExactly(idOf(orders));
        assertThat(web.sees()).isEmpty();
        assertThatThrownBy(() -> web.csi.stage(orders, block(), web.stagingOf(orders)))
                .hasMessageStartingWith("NOT_FOUND");
    }

    private void grantBeforeTheAnswer(Node web, Volume pages) throws IOException {
        String name = web.request(pages);
        awaitAttached(name);

        assertThat(web.sees()).containsExactly(idOf(pages));
        assertThat(attachment(name).getStatus().getAttachmentMetadata())
                .isEqualTo(Grant.publishContext(attachment(name)));
    }

    private void bearAnAbsentControllerAndARestart(Node db, Node web, Volume orders, Volume pages) throws IOException {
        assertThat(controller.err()).doesNotContain(" ERROR ", "forbidden");
        controller.kill();
        cluster.named(VolumeAttachment.class, web.attachmentOf(pages)).delete();
        String wanted = db.request(pages);
        eventually(() -> assertThat(Permit.holds(attachment(wanted))).isTrue());
        target.close();
        startTarget();
        rig.operator().awaitPasses(2);

        assertThat(Attaching.isAttached(attachment(wanted))).isFalse();
        assertThat(attachment(web.attachmentOf(pages)).isMarkedForDeletion()).isTrue();
        assertThat(db.sees()).containsExactly(idOf(orders));
        assertThat(web.sees()).containsExactly(idOf(pages));

        startController();
        cluster.awaitGone(VolumeAttachment.class, web.attachmentOf(pages));
        assertThat(web.sees()).isEmpty();
        awaitAttached(wanted);
        assertThat(db.sees()).containsExactlyInAnyOrder(idOf(orders), idOf(pages));
    }

    /// Its I/O must fail and not wait, or its pod could never end.
    private void takeAVolumeFromANodeThatStillHasIt(Node db, Node web, Volume orders, Path device) throws IOException {
        write(device, "the last order").output();
        cluster.named(VolumeAttachment.class, db.attachmentOf(orders)).delete();
        cluster.awaitGone(VolumeAttachment.class, db.attachmentOf(orders));

        assertThat(write(device, "too late").run().err()).contains("error");
        eventually(() -> assertThat(cluster.client
                        .v1()
                        .events()
                        .inAnyNamespace()
                        .withField("reason", "VolumeFenced")
                        .list()
                        .getItems())
                .anyMatch(event -> event.getMessage().contains(orders.getVolumeId())));
        awaitAttached(web.request(orders));
        assertThat(read(web.mount(orders))).isEqualTo("the last order");
        web.unmount(orders);
    }

    private void turnOffWhileTheTargetIsDown(Node db, Node web, Volume orders) throws IOException {
        String name = web.attachmentOf(orders);
        target.close();
        cluster.named(VolumeAttachment.class, name).delete();
        eventually(
                () -> assertThat(attachment(name).getStatus().getDetachError().getMessage())
                        .contains("subsystem a", port.authority()));

        setAccessControl("null");
        cluster.awaitGone(VolumeAttachment.class, name);
        assertThat(awaitReason("a", "Pending")).isFalse();
        startTarget();

        eventually(
                () -> assertThat(cluster.get(NvmeSubsystem.class, "a").status().condition(AccessReport.CONDITION))
                        .isEmpty());
        assertThat(List.of(db.sees(), web.sees()))
                .allSatisfy(seen -> assertThat(seen).hasSize(2));
    }

    @Test
    void whereTheTargetCannotDoItTheStatusSaysSoAndVolumesStillAttach() throws IOException {
        target = parts.add(Target.start(new TargetOptions(nqn("open"), folder.resolve("target"), ControllerTls.DISABLED)
                .listen(port)
                .allowAnyHost()
                .threads(1)));
        cluster.apply(
                resource(
                        "NvmeSubsystem",
                        "open",
                        "nqn: '%s', ports: [%s], accessControl: true".formatted(nqn("open"), address(port))),
                Yaml.volume("data", WeftResource.GROUP, nqn("open")));
        rig.addNode("db", "");
        startController();

        cluster.apply(Yaml.attachment("one", WeftResource.GROUP, "db"));

        awaitAttached("one");
        assertThat(cluster.awaitCondition(NvmeSubsystem.class, "open", AccessReport.CONDITION, "Unsupported")
                        .message())
                .contains("--manager " + DriverOptions.PROVISIONER_NQN);
        cluster.named(VolumeAttachment.class, "one").delete();
        cluster.awaitGone(VolumeAttachment.class, "one");
    }

    @Test
    void noNodeCanWriteAPermitAndWeftChangesNoOtherDriversAttachment() {
        cluster.apply(
                Yaml.attachment("ours", WeftResource.GROUP, "db"), Yaml.attachment("theirs", "example.com", "db"));

        assertThat(annotateAs("node", "ours").run().err()).contains("cannot patch");
        for (String account : List.of("operator", "controller")) {
            eventually(
                    () -> assertThat(annotateAs(account, "theirs").run().err()).contains("only its own"));
            annotateAs(account, "ours").output();
        }
    }

    private Command annotateAs(String account, String attachment) {
        return cluster.api.kubectl(
                "patch",
                "volumeattachment/" + attachment,
                "--type=merge",
                "--patch={\"metadata\": {\"annotations\": {\"a\": \"" + UUID.randomUUID() + "\"}}}",
                "--as=system:serviceaccount:weft:weft-" + account);
    }

    @Test
    void anUpgradeOfTheChartKeepsWhatASubsystemHasAndANewOneGetsIt() {
        assertThat(renderUpgrade()).contains("accessControl: true");

        cluster.apply(resource("NvmeSubsystem", "trial", "nqn: '%s', ports: [%s]".formatted(nqn("a"), address(port))));
        assertThat(renderUpgrade()).doesNotContain("accessControl");
        assertThat(renderUpgrade("--set=accessControl=true")).contains("accessControl: true");

        for (boolean setting : List.of(true, false)) {
            cluster.patch(NvmeSubsystem.class, "trial", "{\"spec\": {\"accessControl\": " + setting + "}}");
            assertThat(renderUpgrade()).contains("\n  accessControl: " + setting + "\n");
        }
    }

    private String renderUpgrade(Object... flags) {
        return Command.of(
                        Tools.built("helm"),
                        List.of("template", "weft", Checkout.path("charts/weft"), "--dry-run=server", "--is-upgrade"),
                        "--set=image.repository=weft,sidecars.repository=weft",
                        "--set=trial.enabled=true,trial.nodeName=a,cdc.nodeName=a",
                        "--show-only=templates/trial.yaml",
                        flags)
                .env("KUBECONFIG", cluster.api.kubeconfig())
                .env("KUBECACHEDIR", folder.resolve("cache"))
                .output();
    }

    private void startTarget() throws IOException {
        var tls = ControllerTls.of(TlsMode.REQUIRED, targetKeys.keys);
        target = Target.start(new TargetOptions(nqn("a"), folder.resolve("target"), tls)
                .listen(port)
                .manager(DriverOptions.PROVISIONER_NQN)
                .threads(1));
    }

    /// One that starts again in the same folder leads at once.
    private void startController() throws IOException {
        Path socket = folder.resolve("controller.sock");
        controller = parts.add(Command.of(
                        Weft.launcher("-XX:TieredStopAtLevel=1"),
                        List.of("csi", "--services=controller", "--leader-election"),
                        List.of("--endpoint=unix://" + socket, "--state-dir=" + folder.resolve("controller")))
                .env("KUBECONFIG", cluster.kubeconfigOf("weft-controller"))
                .env("KUBERNETES_NAMESPACE", Cluster.NAMESPACE)
                .start());
        parts.add(controller::stop);
        controller.awaitLine("listening on .+");
        csi = parts.add(new CsiClient(socket));
    }

    private Volume provision(String name) {
        var made = new Volume[1];
        eventually(() ->
                made[0] = csi.create(CsiClient.claim(name, 1 << 20, block()).putParameters("subsystem", "a")));
        cluster.apply(Yaml.volume(idOf(made[0]), WeftResource.GROUP, nqn("a"))
                .replaceFirst("v1:[^']*", made[0].getVolumeId())
                .replace("name: ", "name: pv-"));
        return made[0];
    }

    private static String idOf(Volume volume) {
        return VolumeHandle.parse(volume.getVolumeId()).namespaceId();
    }

    private void setAccessControl(String json) {
        cluster.patch(NvmeSubsystem.class, "a", "{\"spec\": {\"accessControl\": " + json + "}}");
    }

    /// Returns whether the condition holds.
    private boolean awaitReason(String subsystem, String reason) {
        return cluster.awaitCondition(NvmeSubsystem.class, subsystem, AccessReport.CONDITION, reason)
                .holds();
    }

    private VolumeAttachment attachment(String name) {
        return cluster.get(VolumeAttachment.class, name);
    }

    private void awaitAttached(String name) {
        eventually(() -> assertThat(attachment(name)).matches(Attaching::isAttached));
    }

    private interface Steps {
        void run() throws IOException;
    }

    private static void whileWritingTo(Path device, Steps steps) throws Exception {
        var done = new AtomicBoolean();
        try (var thread = Executors.newSingleThreadExecutor()) {
            Future<?> writer = thread.submit(() -> {
                do {
                    String text = UUID.randomUUID().toString();
                    write(device, text).output();
                    assertThat(read(device)).isEqualTo(text);
                } while (!done.get());
            });
            try {
                steps.run();
            } finally {
                done.set(true);
            }
            writer.get();
        }
    }

    private static Command write(Path device, String text) {
        return Command.of("dd", "of=" + device, "bs=4096", "oflag=direct", "conv=sync,notrunc,fsync")
                .input(text);
    }

    private static String read(Path device) {
        return Command.of("dd", "if=" + device, "bs=4096", "count=1", "iflag=direct")
                .output()
                .replace("\0", "");
    }

    /// A node plugin with an engine of its own, in this process.
    private final class Node {
        final CsiClient csi;
        private final String name;
        private final Path state;

        Node(String name) throws IOException {
            this.name = name;
            state = folder.resolve(name);
            cluster.apply("apiVersion: v1\nkind: Node\nmetadata: {name: " + name + "}");
            var engine = new DriverOptions.Engine.Own(EngineOptions.in(state));
            var node = new DriverOptions.Node(name, engine, List.of(), Duration.ofSeconds(45));
            Path socket = folder.resolve(name + ".sock");
            var options = new DriverOptions(
                    socket, state, Optional.empty(), Optional.of(nqn(name)), Optional.of(node), false);
            System.setProperty(
                    Config.KUBERNETES_KUBECONFIG_FILE,
                    cluster.kubeconfigOfNode(name).toString());
            try {
                parts.add(CsiDriver.start(options, parts.add(new Monitoring())));
            } finally {
                System.clearProperty(Config.KUBERNETES_KUBECONFIG_FILE);
            }
            csi = parts.add(new CsiClient(socket));
        }

        String attachmentOf(Volume volume) {
            return Grant.of(volume.getVolumeId(), name, Map.of()).name();
        }

        /// Returns the attachment's name.
        String request(Volume volume) {
            cluster.apply(Yaml.attachment(attachmentOf(volume), WeftResource.GROUP, name)
                    .replace("Name: data", "Name: pv-" + idOf(volume)));
            return attachmentOf(volume);
        }

        Path stagingOf(Volume volume) {
            return folder.resolve(name + "-staging-" + idOf(volume));
        }

        private Path deviceOf(Volume volume) {
            return folder.resolve(name + "-device-" + idOf(volume));
        }

        Path mount(Volume volume) {
            parts.add(() -> unmount(volume));
            csi.stage(volume, block(), stagingOf(volume));
            csi.publish(volume, block(), stagingOf(volume), deviceOf(volume), false);
            return deviceOf(volume);
        }

        void unmount(Volume volume) {
            csi.unpublish(volume, deviceOf(volume));
            csi.unstage(volume, stagingOf(volume));
        }

        /// What the target lists to whoever has this node's keys.
        List<String> sees() throws IOException {
            NvmeHost host = cluster.get(NvmeHost.class, name);
            var way = cluster.get(NvmeSubsystem.class, "a")
                    .ways(host.identity(), host.status().keys(), NodeKeyPair.loadOrCreate(state.resolve("node-key")))
                    .getFirst();
            try (Controller connection = Controller.connect(port, nqn("a"), way.options())) {
                return new NamespaceAdmin(connection)
                        .list().stream().map(info -> info.id().toString()).toList();
            }
        }
    }
}
