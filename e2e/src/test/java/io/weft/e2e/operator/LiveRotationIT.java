package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static io.weft.e2e.operator.Yaml.address;
import static io.weft.e2e.operator.Yaml.controller;
import static io.weft.e2e.operator.Yaml.nqn;
import static io.weft.e2e.operator.Yaml.secret;
import static io.weft.e2e.operator.Yaml.subsystem;
import static io.weft.e2e.operator.Yaml.zone;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.crds.Zone;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.auth.Demand;
import io.weft.nvme.auth.DhchapAlgorithms;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import org.awaitility.core.ThrowingRunnable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/// The whole way, from an edit of a Secret through the operator and a real `weft csi` to a device that is in use.
@NeedsGoTools
class LiveRotationIT {
    private static final int BLOCK = 4096;

    @RegisterExtension
    final Rig rig = new Rig();

    private final List<MountedSecret> mounts = new ArrayList<>();

    @Test
    void theKeysOfASubsystemAndOfItsCdcRotateUnderAWriter() throws Exception {
        Tools.requireLoopDevices();
        Cluster cluster = rig.cluster();
        editSecrets();
        Cdc cdc = rig.own(Cdc.start(rig.cdcOptions(0, serve("weft-cdc-main-keys", TlsMode.REQUIRED, Demand.REQUIRED))));
        Target target = rig.own(Target.start(new TargetOptions(
                        nqn("a"), rig.newDirectory(), serve("weft-subsystem-a-keys", TlsMode.PERMITTED, Demand.CONCAT))
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .threads(1)));
        cluster.apply(
                controller("tls: {secretRef: {name: keys}}, dhchap: {secretRef: {name: keys}}", cdc.endpoint()),
                subsystem(
                        "a",
                        "ports: [%s], dhchap: {secretRef: {name: keys}, concatenate: true}"
                                .formatted(address(target.endpoint()))),
                zone("z", "{name: db}", "{name: a}"),
                "apiVersion: v1\nkind: Node\nmetadata: {name: db}");
        Path node = rig.newDirectory();
        try (Running driver = Command.of(
                                Weft.launcher("-XX:TieredStopAtLevel=1"),
                                "csi",
                                "--endpoint=unix://" + node.resolve("csi.sock"),
                                "--node-id=db",
                                "--hostnqn",
                                nqn("db"),
                                "--state-dir",
                                node.resolve("state"))
                        .env("KUBECONFIG", cluster.api.kubeconfig())
                        .start();
                var csi = new CsiClient(node.resolve("csi.sock"))) {
            driver.awaitLine("listening on .+");
            awaitRefreshing(() -> assertThat(generationsInUse()).containsExactly(1L));
            cluster.awaitReady(Zone.class, "z", "Applied");
            mounts.getLast().refresh();
            Volume volume = csi.create(
                    CsiClient.claim("data", 1 << 20, CsiClient.block()).putParameters("subsystem", "a"));
            Path staging = node.resolve("staging");
            Path device = node.resolve("device");
            try {
                eventually(() -> csi.stage(volume, CsiClient.block(), staging));
                csi.publish(volume, CsiClient.block(), staging, device, false);
                rotateWhileWriting(device);
            } finally {
                csi.unpublish(volume, device);
                csi.unstage(volume, staging);
            }
        }
    }

    private void rotateWhileWriting(Path device) throws Exception {
        awaitRefreshing(() -> assertThat(generationsInUse()).containsExactly(1L, 1L));
        var done = new AtomicBoolean();
        try (var thread = Executors.newSingleThreadExecutor()) {
            Future<?> writer = thread.submit(() -> {
                do {
                    writeAndReadBack(device);
                } while (!done.get());
            });
            try {
                editSecrets();
                awaitRefreshing(() -> {
                    assertThat(generationsInUse()).containsExactly(2L, 2L);
                    assertThat(mounts)
                            .allSatisfy(mount ->
                                    assertThat(mount.keys.dhchapKeys(nqn("db"))).hasSize(1));
                });
            } finally {
                done.set(true);
            }
            writer.get();
        }
        writeAndReadBack(device);
    }

    private static void writeAndReadBack(Path device) {
        String block = UUID.randomUUID().toString().substring(0, 32).repeat(BLOCK / 32);
        Command.of("dd", "of=" + device, "bs=" + BLOCK, "oflag=direct", "conv=notrunc")
                .input(block)
                .output();
        assertThat(Command.of("dd", "if=" + device, "bs=" + BLOCK, "count=1", "iflag=direct")
                        .output())
                .isEqualTo(block);
    }

    private ControllerTls serve(String secret, TlsMode mode, Demand demand) throws IOException {
        mounts.add(new MountedSecret(rig, secret));
        return ControllerTls.of(mode, mounts.getLast().keys).withDhchap(demand, DhchapAlgorithms.ALL);
    }

    private void editSecrets() {
        var chap = DhchapKeys.twoWay(DhchapSecret.generate(Hash.SHA256), DhchapSecret.generate(Hash.SHA256));
        rig.cluster()
                .apply(secret("keys", Map.of("psk", ConfiguredKey.generate().reveal(), "dhchap", chap.reveal())));
    }

    private List<Long> generationsInUse() {
        return rig.cluster().get(NvmeHost.class, "db").getSpec().keysInUse().stream()
                .map(KeyUse::generation)
                .toList();
    }

    private void awaitRefreshing(ThrowingRunnable assertion) {
        eventually(() -> {
            for (MountedSecret mount : mounts) {
                mount.refresh();
            }
            assertion.run();
        });
    }
}
