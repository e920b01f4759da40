package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.block;
import static io.weft.csi.rpc.CsiClient.filesystem;
import static io.weft.e2e.csi.Kubelet.assertRefused;
import static io.weft.e2e.csi.Site.MIB;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.grpc.Status.Code;
import io.weft.crds.VolumeHandle;
import io.weft.csi.state.Closer;
import io.weft.csi.v1.Csi.ContentSource;
import io.weft.csi.v1.Csi.CreateVolumeRequest;
import io.weft.csi.v1.Csi.Volume;
import io.weft.csi.v1.Csi.VolumeCapability;
import io.weft.csi.v1.Csi.VolumeCapability.AccessMode.Mode;
import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Guest;
import io.weft.e2e.OnDemand;
import io.weft.e2e.Running;
import io.weft.e2e.cluster.Release;
import io.weft.e2e.engine.VerifyingWriter;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;

/// Encrypted volumes on drivers in the guest, which has dm-crypt, and a target on this machine.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class EncryptionIT {
    private static final String FIRST = "the first passphrase";
    private static final String SECOND = "the second passphrase";
    private static final String MARKER = "a marker that a pod wrote";
    private static final VolumeCapability EXT4 = filesystem("ext4");
    private static final Pattern PROGRESS = Pattern.compile("progress (\\d+) \\d+\n");
    private static final Duration PATIENCE = Duration.ofMinutes(6);

    private final Guest guest = Guest.shared();
    private final Closer parts = new Closer();
    private final List<Running> drivers = new ArrayList<>();
    private Path folder;
    private Running driver;
    private Kubelet node;

    @BeforeAll
    void start(@TempDir Path temporary) throws IOException {
        folder = temporary;
        var array = parts.add(new PlainArray(folder.resolve("target")));
        guest.run("modprobe", "--all", "ublk_drv", "fuse", "dm_mod");
        guest.run("mkdir", "-p", folder);
        Path manifest = Files.writeString(
                folder.resolve("array.yaml"), """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: plain}
                spec:
                  nqn: %s
                  ports: [{transport: tcp, address: 127.0.0.1, port: %d, portId: 1}]
                """.formatted(PlainArray.NQN, guest.reach(array.port())));
        guest.write(manifest.toString(), Files.readAllBytes(manifest));
        driver = driver("a", "ublk");
        node = kubelet("a");
    }

    private Running driver(String name, String frontend) {
        Running started = guest.command(
                        "env",
                        "WEFT_LOG_LEVEL=debug",
                        Guest.launcher(),
                        "csi",
                        "--endpoint=unix://" + folder.resolve(name + ".sock"),
                        "--node-id=" + name,
                        "--hostnqn=" + Site.identityOf(name).nqn(),
                        "--state-dir=" + folder.resolve("state/" + name),
                        "--manifests=" + folder.resolve("array.yaml"),
                        "--frontend=" + frontend,
                        "--threads=1")
                .timeout(PATIENCE)
                .start();
        drivers.add(parts.add(started));
        started.awaitLine("listening on .+");
        return started;
    }

    private Kubelet kubelet(String name) {
        Path socket = folder.resolve(name + ".sock");
        guest.exposeSocket(socket, socket);
        return new Kubelet(socket, folder.resolve("kubelet-" + name));
    }

    @BeforeEach
    void giveTheFirstPassphrase() {
        node.secret = Map.of("passphrase", FIRST + "\n");
    }

    @AfterEach
    void nothingIsLeftAndNoPassphraseWasWrittenDown() {
        node.unmountAll();
        assertThat(guest.run("dmsetup", "ls")).doesNotContain("weft-");
        assertThat(guest.command("grep", "-r", "--devices=skip", "-e", FIRST, "-e", SECOND, folder.resolve("state"))
                        .run()
                        .status())
                .isEqualTo(1);
        for (Running any : drivers) {
            assertThat(any.err()).contains(" DEBUG ").doesNotContain(FIRST, SECOND, "DATA: streamId");
        }
    }

    @AfterAll
    void stop() {
        node.close();
        parts.close();
    }

    @Test
    void aVolumeGrowsAndOutlivesItsEngineUnderAWriterAndOnlyItsPassphraseReadsTheTargetsFile() throws IOException {
        Volume volume = node.csi().create(claim(16, EXT4));
        Path pod = mount(node, volume, EXT4);
        guest.write(pod + "/marker", MARKER);
        try (Running writer = verifier("write", pod).start()) {
            awaitProgress(writer);
            node.expandOnTarget(volume, 48 * MIB);
            node.expandOnNode(volume, pod, 48 * MIB);
            driver.kill();
            driver = driver("a", "ublk");
            awaitProgress(writer);
            writer.stop().orFail();
        }
        node.unmount(volume);

        Path stored = fileOf(volume);
        assertThat(Files.readString(stored, ISO_8859_1).contains(MARKER)).isFalse();
        // The guest sees only the checkout, and cryptsetup's direct I/O fails there.
        Path shared = Files.copy(stored, Checkout.path("e2e/target").resolve(stored.getFileName() + ".copy"));
        parts.add(() -> Files.delete(shared));
        Path copy = folder.resolve("copy");
        guest.command("cp", shared, copy).timeout(PATIENCE).output();
        Path stock = folder.resolve("stock");
        guest.command("env", "DM_DISABLE_UDEV=1", "cryptsetup", "open", "--readonly", copy, "stock")
                .input(FIRST + "\n")
                .timeout(PATIENCE)
                .output();
        try {
            guest.run("e2fsck", "-fn", "/dev/mapper/stock");
            guest.run("mount", "--mkdir", "-o", "ro", "/dev/mapper/stock", stock);
            assertThat(guest.run("cat", stock + "/marker")).isEqualTo(MARKER);
            assertThat(Long.parseLong(guest.run("findmnt", "-nbo", "SIZE", stock)))
                    .isGreaterThan(32 * MIB);
        } finally {
            guest.command("umount", stock).run();
            guest.run("dmsetup", "remove", "--noudevsync", "--retry", "stock");
        }
    }

    @Test
    @OnDemand
    void aVolumeMovesToAnotherNodeWithANewPassphraseAndTheOldOneOpensItNoMore() throws IOException {
        Volume volume = node.csi().create(claim(16, EXT4));
        try (Running writer = verifier("write", mount(node, volume, EXT4)).start()) {
            awaitProgress(writer);
            writer.stop().orFail();
        }
        node.unmount(volume);

        driver("b", "loop");
        try (Kubelet other = kubelet("b")) {
            other.secret = Map.of("passphrase", SECOND, "previousPassphrase", FIRST);
            verifier("check", mount(other, volume, EXT4)).output();
        }
        byte[] before = Files.readAllBytes(fileOf(volume));
        assertRefused(() -> node.stage(volume, EXT4), Code.FAILED_PRECONDITION, "does not open the volume");
        assertThat(Arrays.mismatch(Files.readAllBytes(fileOf(volume)), before)).isEqualTo(-1);
    }

    @Test
    @OnDemand
    void copiesOfAVolumeInUseOpenWithThePassphraseThatItHadThen() {
        Volume volume = node.csi().create(claim(16, EXT4));
        Path pod = mount(node, volume, EXT4);
        ContentSource snapshot;
        try (Running writer = verifier("write", pod).start()) {
            awaitProgress(writer);
            guest.write(pod + "/marker", MARKER);
            guest.run("sync", pod + "/marker");
            snapshot = node.snapshot(volume);
            awaitProgress(writer);
            writer.stop().orFail();
        }
        node.unmount(volume);
        node.secret = Map.of("passphrase", SECOND, "previousPassphrase", FIRST);

        VolumeCapability reader = Kubelet.in(Mode.MULTI_NODE_READER_ONLY, EXT4);
        Path restored = mount(node, node.csi().create(claim(16, reader).setVolumeContentSource(snapshot)), reader);
        assertThat(guest.run("cat", restored + "/marker")).isEqualTo(MARKER);
        assertThat(driver.err()).as("the replay of its journal").contains("replay:");

        Path clone =
                mount(node, node.csi().create(claim(48, EXT4).setVolumeContentSource(Kubelet.originOf(volume))), EXT4);
        verifier("check", clone).output();
        assertThat(Long.parseLong(guest.run("findmnt", "-nbo", "SIZE", clone))).isGreaterThan(32 * MIB);
    }

    @Test
    @OnDemand
    void aRawVolumeHasTheSizeOfItsClaimAndAReadOnlyViewAndPassesDiscardsOn() throws IOException {
        Volume volume = node.csi().create(claim(8, block()).putParameters("blockSize", "512"));
        Path writable = mount(node, volume, block());
        Path view = node.publish(volume, block(), true);
        guest.command("dd", "of=" + writable, "bs=4096", "oflag=direct", "conv=sync,fsync")
                .input(MARKER)
                .output();

        assertThat(guest.run("dd", "if=" + view, "bs=4096", "count=1", "iflag=direct"))
                .startsWith(MARKER);
        assertThat(guest.command("dd", "of=" + view, "conv=fsync")
                        .input("no")
                        .run()
                        .succeeded())
                .isFalse();
        assertThat(Files.readString(fileOf(volume), ISO_8859_1).contains(MARKER))
                .isFalse();
        assertThat(guest.run("blockdev", "--getsize64", "--getss", writable).lines())
                .containsExactly("" + 8 * MIB, "512");

        node.expandOnTarget(volume, 9 * MIB);
        node.expandOnNode(volume, writable, 9 * MIB);
        assertThat(guest.run("blockdev", "--getsize64", "--getro", view).lines())
                .containsExactly("" + 9 * MIB, "1");

        assertThat(firstDataBlock(volume)).isNotEqualTo(new byte[4096]);
        guest.run("blkdiscard", "--force", writable);
        assertThat(firstDataBlock(volume)).isEqualTo(new byte[4096]);
    }

    @Test
    @OnDemand
    void anXfsThatLivesOnIsUsedAgainAndThenRepairedAsARawVolume() {
        VolumeCapability xfs = filesystem("xfs");
        Volume volume = node.csi().create(claim(300, xfs));
        Path pod = mount(node, volume, xfs);
        guest.write(pod + "/marker", MARKER);
        try (Running holder = guest.command(
                        "unshare", "--mount", "sh", "-c", "cd \"$0\" && echo holding && exec sleep 1h", pod)
                .start()) {
            holder.awaitLine("holding");
            assertRefused(
                    () -> node.unmount(volume), Code.FAILED_PRECONDITION, "/dev/mapper/weft-", "still mounted or open");
            assertThat(guest.run("cat", mount(node, volume, xfs) + "/marker")).isEqualTo(MARKER);
        }
        node.unmount(volume);

        guest.command("xfs_repair", "-n", mount(node, volume, block()))
                .timeout(PATIENCE)
                .output();
    }

    @Test
    void aPluginOfTheFirstReleaseRefusesAnEncryptedVolume() {
        Volume volume = node.csi().create(claim(8, block()));
        Path socket = folder.resolve("first.sock");
        try (Running first = Command.of(
                                Release.path("weft"),
                                "csi",
                                "--endpoint=unix://" + socket,
                                "--node-id=first",
                                "--state-dir=" + folder.resolve("first"),
                                "--manifests=" + folder.resolve("array.yaml"))
                        .env("WEFT_NO_BUILD", "1")
                        .start();
                var kubelet = new Kubelet(socket, folder.resolve("kubelet-first"))) {
            first.awaitLine("listening on .+");
            kubelet.secret = node.secret;
            assertRefused(
                    () -> kubelet.stage(volume, block()),
                    Code.INVALID_ARGUMENT,
                    "'encrypted' is not a volume attribute");
        }
    }

    /// Asks again, as a kubelet does. An emulated node on a busy machine can miss any deadline.
    private static Path mount(Kubelet kubelet, Volume volume, VolumeCapability capability) {
        return await().atMost(PATIENCE)
                .pollInterval(Duration.ofSeconds(1))
                .ignoreExceptionsMatching(e -> String.valueOf(e.getMessage()).matches("(DEADLINE_EXCEEDED|ABORTED).*"))
                .until(() -> kubelet.mount(volume, capability), _ -> true);
    }

    private CreateVolumeRequest.Builder claim(long mebibytes, VolumeCapability capability) {
        return node.newClaim(mebibytes * MIB, capability).putParameters("encrypted", "true");
    }

    private Path fileOf(Volume volume) throws IOException {
        String id = VolumeHandle.parse(volume.getVolumeId()).namespaceId();
        try (Stream<Path> files = Files.walk(folder.resolve("target"))) {
            return files.filter(file -> file.toString().contains(id)).findAny().orElseThrow();
        }
    }

    private byte[] firstDataBlock(Volume volume) throws IOException {
        try (var in = Files.newInputStream(fileOf(volume))) {
            in.skipNBytes(4 * MIB);
            return in.readNBytes(4096);
        }
    }

    private Command verifier(String verb, Path pod) {
        return guest.command(
                        Path.of(System.getProperty("java.home"), "bin/java"),
                        Guest.JAVA_OPTIONS,
                        "-XX:+UseSerialGC",
                        "--class-path=" + Checkout.path("e2e/target/test-classes"),
                        VerifyingWriter.class.getName(),
                        verb,
                        pod,
                        folder.resolve("ledger"))
                .timeout(PATIENCE);
    }

    /// Returns once every thread of the writer has done I/O that it began after this call.
    private static void awaitProgress(Running writer) {
        long goal = rounds(writer) + 10;
        await().atMost(PATIENCE).until(() -> rounds(writer) > goal);
    }

    private static long rounds(Running writer) {
        writer.requireAlive();
        return PROGRESS.matcher(writer.out())
                .results()
                .mapToLong(line -> Long.parseLong(line.group(1)))
                .max()
                .orElse(0);
    }
}
