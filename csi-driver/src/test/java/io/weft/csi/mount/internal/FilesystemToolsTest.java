package io.weft.csi.mount.internal;

import static io.weft.csi.mount.Filesystem.EXT4;
import static io.weft.csi.mount.Filesystem.XFS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.weft.csi.mount.internal.Programs.Result;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/// The real tools, with a file for the device.
class FilesystemToolsTest {
    private static final long MIB = 1 << 20;
    private static final long GIB = 1 << 30;
    private static final FilesystemTools TOOLS = FilesystemTools.INSTALLED;

    private Path device;
    private Path files;

    @BeforeEach
    void makeADevice(@TempDir Path folder) throws IOException {
        Optional<String> obstacle = EXT4.obstacle().or(XFS::obstacle);
        assumeTrue(obstacle.isEmpty() || Boolean.getBoolean("weft.requireTools"), obstacle::get);
        device = folder.resolve("device");
        files = Files.createDirectory(folder.resolve("files"));
        Files.writeString(files.resolve("kept"), "kept");
    }

    @ParameterizedTest
    @CsvSource({"-m0, 32", "-O^resize_inode, 8", "-O^64bit, 32", "-Osparse_super2, 32", "'-Ometa_bg,^resize_inode', 50"
    })
    void anUnmountedExt4GrowsAsFarAsThatMovesNothing(String option, long gib) throws IOException {
        makeExt4ThenEnlargeItsDevice(option, 50 * GIB);

        TOOLS.growUnmounted(device);

        assertThat(superblock().blocks() * superblock().blockBytes()).isEqualTo(gib * GIB);
        assertThat(Mark.growthOf(superblock()).isOn(device)).isFalse();
        assertIntact();
    }

    @Test
    void atThatLimitNoOneIsToldToRestartThePod() throws IOException {
        makeExt4ThenEnlargeItsDevice("-m0", 50 * GIB);
        var denied =
                new FilesystemTools((_, _) -> new Result("resize2fs", 1, "Permission denied to resize filesystem"));
        assertThatIOException()
                .isThrownBy(() -> denied.grow(EXT4, device, files))
                .withMessageContaining("restart");

        TOOLS.growUnmounted(device);

        assertThatIOException()
                .isThrownBy(() -> denied.grow(EXT4, device, files))
                .withMessageContaining("give the node plugin CAP_SYS_RESOURCE");
    }

    /// The limit on a file's size kills resize2fs at its first write beyond that.
    @ParameterizedTest
    @ValueSource(longs = {64, 256, 1000})
    void aGrowthThatIsCutShortIsMendedAndDoneAgain(long mib) throws IOException {
        makeExt4ThenEnlargeItsDevice("-m0", 2 * GIB);
        cutGrowthShortAt(mib * MIB);

        TOOLS.check(EXT4, device);

        assertIntact();
        TOOLS.growUnmounted(device);
        assertThat(superblock().blocks() * superblock().blockBytes()).isEqualTo(2 * GIB);
        assertIntact();
    }

    @Test
    void onceTheFilesystemHasBeenMountedAgainItsRepairIsLeftToItsOwner() throws IOException {
        makeExt4ThenEnlargeItsDevice("-m0", 2 * GIB);
        cutGrowthShortAt(1000 * MIB);
        debugfs("ssv mtime 20300101");

        assertThatIOException().isThrownBy(() -> TOOLS.check(EXT4, device)).withMessageContaining("repair it with");
    }

    @Test
    void anExt4WithHiddenDamageIsNotGrownAndStillPassesItsCheck() throws IOException {
        makeExt4ThenEnlargeItsDevice("-m0", GIB);
        debugfs("unlink kept");

        assertThatIOException().isThrownBy(() -> TOOLS.growUnmounted(device)).withMessageContaining("e2fsck");

        TOOLS.check(EXT4, device);
        assertThat(superblock().blocks() * superblock().blockBytes()).isEqualTo(32 * MIB);
    }

    @ParameterizedTest
    @CsvSource({"8, -m0", "16, -Elazy_itable_init=0", "300, -E stride=16", "2000, -Elazy_itable_init=0 -i4096"})
    void aMarkOutlastsMkfs(long mib, String options) throws IOException {
        resize(mib * MIB);
        Mark.FORMAT.put(device);

        TOOLS.format(EXT4, device, List.of(options.split(" ")));

        assertThat(Mark.FORMAT.isOn(device)).isTrue();
        Mark.FORMAT.erase(device);
        assertThat(TOOLS.isSound(EXT4, device)).isTrue();
    }

    @Test
    void theUserMayAskForNewerFeatures() throws IOException {
        resize(XFS.minimumBytes());

        TOOLS.format(XFS, device, List.of("-m", "bigtime=1"));

        assertThat(run("xfs_db", "-r", "-c", "version", device.toString()))
                .contains("BIGTIME")
                .doesNotContain("INOBTCNT");
    }

    @Test
    void olderToolsAreToldOfNoFeatureThatTheyDoNotKnow() throws IOException {
        Programs old = (_, _) -> new Result("mkfs", 1, "mke2fs 1.46.5 (30-Dec-2021) [-m crc=0|1,bigtime=0|1]");

        assertThat(Mkfs.command(old, EXT4, List.of())).noneMatch(word -> word.contains("orphan_file"));
        assertThat(Mkfs.command(old, XFS, List.of())).contains("bigtime=0").doesNotContain("nrext64=0");
    }

    private void cutGrowthShortAt(long offset) {
        var limited = new FilesystemTools((command, _) -> Programs.INSTALLED.run(
                Stream.concat(Stream.of("prlimit", "--core=0", "--fsize=" + offset), command.stream())
                        .toList()));
        assertThatIOException().isThrownBy(() -> limited.growUnmounted(device)).withMessageContaining("prlimit failed");
    }

    private void makeExt4ThenEnlargeItsDevice(String option, long bytes) throws IOException {
        resize(32 * MIB);
        TOOLS.format(EXT4, device, List.of(option, "-d", files.toString()));
        resize(bytes);
    }

    private void assertIntact() throws IOException {
        assertThat(TOOLS.isSound(EXT4, device)).isTrue();
        assertThat(debugfs("cat kept")).endsWith("\nkept");
    }

    private Ext4Superblock superblock() throws IOException {
        return (Ext4Superblock) Superblock.on(device).orElseThrow();
    }

    private String debugfs(String request) throws IOException {
        return run("debugfs", "-w", "-R", request, device.toString());
    }

    private static String run(String... command) throws IOException {
        return Programs.INSTALLED.run(command).orThrow();
    }

    private void resize(long bytes) throws IOException {
        try (var file = new RandomAccessFile(device.toFile(), "rw")) {
            file.setLength(bytes);
        }
    }
}
