package io.weft.e2e.ceph;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Command;
import io.weft.e2e.Guest;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.OnDemand;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.e2e.ceph.Pair.Member;
import io.weft.e2e.linux.KernelHost;
import io.weft.fabric.ceph.internal.CephOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/// A target on Ceph, as programs that we did not write see it.
@NeedsGoTools
@ExtendWith(Ceph.PerClass.class)
@OnDemand
class CephInteropIT {
    /// The standby is named first, so every call of the controller goes through it.
    @Test
    void csiSanityPasses(Ceph ceph, @TempDir Path folder) throws IOException {
        Tools.requireLoopDevices();
        Path sanity = Tools.built("csi-sanity");
        CephOptions place = ceph.newPlace();
        try (var pair = new Pair(place)) {
            Member active = pair.active();
            Path manifests = Files.createDirectory(folder.resolve("manifests"));
            Files.writeString(manifests.resolve("ceph.yaml"), """
                    apiVersion: nvmeof.weft.io/v1alpha1
                    kind: NvmeSubsystem
                    metadata: {name: ceph}
                    spec:
                      nqn: %s
                      ports:
                        - {address: 127.0.0.1, port: %d, portId: 1}
                        - {address: 127.0.0.1, port: %d, portId: 2}
                    """.formatted(
                            Pair.NQN, active.other().port.port(), active.port.port()));
            String socket = "unix://" + folder.resolve("csi.sock");

            try (Running driver = Weft.serve(
                    "csi",
                    List.of("--endpoint", socket, "--node-id=node-a"),
                    List.of("--state-dir", folder.resolve("node"), "--manifests", manifests))) {
                String report = Command.of(
                                sanity,
                                "--csi.endpoint=" + socket,
                                "--csi.mountdir=" + folder.resolve("pods"),
                                "--csi.stagingdir=" + folder.resolve("staging"),
                                "--csi.testvolumesize=" + 16 * Hosts.MIB,
                                "--csi.testvolumeexpandsize=" + 32 * Hosts.MIB,
                                "--ginkgo.no-color")
                        .timeout(Duration.ofMinutes(10))
                        .output();

                assertThat(report).containsPattern("SUCCESS! -- [7-9]\\d Passed");
                driver.stop().orFail();
            }
        }
        assertThat(ceph.images(place)).isEmpty();
    }

    @Test
    void linuxGoesThroughATakeoverWithNativeMultipath(Ceph ceph) {
        Guest guest = Guest.shared();
        try (var pair = new Pair(ceph.newPlace(), "--namespace=1M");
                var host = new KernelHost(guest)) {
            Member old = pair.active();
            pair.ports().forEach(port -> guest.reach(port.port()));
            KernelHost.Controller active = host.connect(old.port, Pair.NQN);
            KernelHost.Controller standby = host.connect(old.other().port, Pair.NQN);
            String device = active.device();
            assertThat(standby.device()).isEqualTo(device);
            assertThat(standby.query("ana-log").findValuesAsText("state")).containsExactly("inaccessible");
            byte[] first = Hosts.random(Hosts.MIB, 1);
            guest.command("dd", "of=" + device, "bs=64k", "iflag=fullblock", "oflag=direct")
                    .input(first)
                    .output();

            old.process().kill();
            byte[] second = Hosts.random(Hosts.MIB / 2, 2);
            guest.command("dd", "of=" + device, "bs=64k", "iflag=fullblock", "oflag=direct")
                    .input(second)
                    .output();

            System.arraycopy(second, 0, first, 0, second.length);
            assertThat(guest.command("dd", "if=" + device, "bs=64k", "iflag=direct")
                            .run()
                            .orFail()
                            .bytes())
                    .isEqualTo(first);
            assertThat(standby.query("ana-log").findValuesAsText("state")).containsExactly("optimized");
        }
    }
}
