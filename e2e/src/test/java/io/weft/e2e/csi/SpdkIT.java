package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.e2e.csi.Disks.readBlock;
import static io.weft.e2e.csi.Disks.writeBlock;
import static io.weft.e2e.csi.Site.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Status.Code;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.nvme.keys.ConfiguredKey;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;

/// A pool on a real SPDK target, over TLS. `-Dweft.spdk` names the folder that holds `nvmf_tgt`.
@EnabledIfSystemProperty(named = "weft.spdk", matches = ".+")
class SpdkIT {
    private static final int MEBIBYTES = 16;

    private final Closer parts = new Closer();

    @TempDir
    Path folder;

    private Site site;
    private Spdk spdk;

    @BeforeEach
    void start() throws IOException {
        spdk = parts.add(new Spdk(Path.of(System.getProperty("weft.spdk")), folder));
        site = parts.add(new Site(folder));
        spdk.serve(
                site.key(),
                Stream.of("node-a", "node-b")
                        .map(node -> Site.identityOf(node).nqn())
                        .toList());
    }

    @AfterEach
    void stop() {
        parts.close();
    }

    private void declarePool(int namespaces) throws IOException {
        var pool = new ArrayList<String>();
        while (pool.size() < namespaces) {
            pool.add("{id: " + spdk.addNamespace(MEBIBYTES) + "}");
        }
        site.declare("array-a", """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: spdk}
                spec:
                  nqn: %s
                  ports: [{address: 127.0.0.1, port: %d}]
                  tls: {secretRef: {name: array-a-psk}, identityVersion: 0}
                  pool: %s
                """.formatted(Spdk.NQN, spdk.port, pool));
    }

    @Test
    void allThatAPoolOffersConforms() throws IOException {
        declarePool(12);
        site.driver("node-a");

        String report = Command.of(
                        Tools.built("csi-sanity"),
                        "--csi.endpoint=unix://" + site.socketOf("node-a"),
                        "--csi.mountdir=" + folder.resolve("pods"),
                        "--csi.stagingdir=" + folder.resolve("staging"),
                        "--csi.testvolumesize=" + MEBIBYTES * MIB,
                        // Only Weft's target copies and grows a namespace on request.
                        "--ginkgo.skip=[Ss]napshot|existing source volume|volume source volume|ExpandVolume.*should work",
                        "--ginkgo.no-color")
                .timeout(Duration.ofMinutes(15))
                .output();

        assertThat(report).contains("SUCCESS! -- 60 Passed");
        assertThat(spdk.allocatedMebibytes()).isZero();
    }

    @Test
    void anotherKeyIsRefused() throws IOException {
        declarePool(1);
        site.declareSecret("array-a-psk", ConfiguredKey.generate());
        Kubelet node = site.node("node-a");

        Kubelet.assertRefused(() -> node.create(MIB, block()), Code.UNAVAILABLE, "TLS");
    }

    @Test
    void aVolumeLeavesADeadNodeWhichCannotWriteWhenItComesBack() throws IOException {
        declarePool(1);
        Running dead = site.driver("node-a");
        Kubelet first = site.kubelet("node-a");
        Kubelet second = site.node("node-b");
        Volume volume = first.create(MIB, block());
        Path lost = first.mount(volume, block());
        writeBlock(lost, 0, "first").output();

        Path taken;
        dead.signal("STOP");
        try {
            taken = second.mount(volume, block());
            writeBlock(taken, 1, "second").output();
        } finally {
            dead.signal("CONT");
        }

        assertThat(writeBlock(lost, 1, "late").run().succeeded()).isFalse();
        assertThat(readBlock(taken, 0)).isEqualTo("first");
        assertThat(readBlock(taken, 1)).isEqualTo("second");
        assertThat(second.health(volume)).isEmpty();
    }

    @Test
    void aDiscardFreesSpaceAndSoDoesDeletingTheVolume() throws IOException {
        declarePool(1);
        Kubelet node = site.node("node-a");
        Volume volume = node.create(MIB, block());
        Path device = node.mount(volume, block());
        Disks.fill(device, 8);
        assertThat(spdk.allocatedMebibytes()).isEqualTo(8);

        Command.of("blkdiscard", "--force", "--offset=2M", device).output();

        assertThat(spdk.allocatedMebibytes()).isEqualTo(2);
        Command.of("cmp", "--ignore-initial=2M:0", "--bytes=14M", device, "/dev/zero")
                .output();
        node.unmount(volume);
        node.csi().delete(volume);
        assertThat(spdk.allocatedMebibytes()).isZero();
    }
}
