package io.weft.csi.node;

import static io.weft.csi.rpc.CsiClient.filesystem;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.weft.crds.VolumeHandle;
import io.weft.csi.mount.DeviceContent;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.mount.internal.FilesystemTools;
import io.weft.csi.mount.internal.Mark;
import io.weft.csi.mount.internal.Programs;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/// Formats that are cut short, with a file for the device.
class FormatterTest {
    private static final VolumeHandle VOLUME =
            VolumeHandle.parse("v1:0f8fad5b-d9cb-469f-a165-70867728950e:nqn.2026-01.com.example:array-a");
    private static final Access XFS = Access.of(filesystem("xfs"));
    private static final Parameters PLAIN = Parameters.ofVolume(Map.of("blankCheck", "ends"));
    private static final int XFS_IN_PROGRESS = 126;

    private static final String OLD_NOTE = "v1-0f8fad5b-d9cb-469f-a165-70867728950e-cc657ecb";

    private Path folder;
    private Path device;
    private Formatter formatter;

    @BeforeEach
    void beginAFormatAndStartAgain(@TempDir Path folder) throws IOException {
        Optional<String> obstacle = Filesystem.XFS.obstacle();
        assumeTrue(obstacle.isEmpty() || Boolean.getBoolean("weft.requireTools"), obstacle::get);
        this.folder = folder;
        device = folder.resolve("device");
        poke(Filesystem.XFS.minimumBytes() - 1, 0);
        var failing = Parameters.ofVolume(Map.of("blankCheck", "ends", "mkfsOptions", "--nonsense"));
        assertThatThrownBy(() -> new Formatter(folder).formatIfBlank(VOLUME, device, XFS, failing))
                .hasMessageContaining("mkfs.xfs failed");
        formatter = new Formatter(folder);
    }

    @Test
    void whatAnInterruptedFormatWroteIsFormattedOver() throws IOException {
        poke(4096, 1);

        formatter.formatIfBlank(VOLUME, device, XFS, PLAIN);

        assertThat(formatter.existing(VOLUME, device, XFS)).contains(Filesystem.XFS);
    }

    @Test
    void onceARawUserHasHadTheVolumeTheSameBytesMayBeTheirData() throws IOException {
        poke(4096, 1);

        formatter.handOver(VOLUME, device);

        assertThatThrownBy(() -> formatter.formatIfBlank(VOLUME, device, XFS, PLAIN))
                .hasMessageContaining("holds data at byte 4096");
    }

    @ParameterizedTest
    @EnumSource
    void aFinishedFormatLeavesNoMark(Filesystem filesystem) throws IOException {
        formatter.formatIfBlank(VOLUME, device, Access.of(filesystem(filesystem.toString())), PLAIN);

        assertThat(Mark.FORMAT.isOn(device)).isFalse();
        assertThat(FilesystemTools.INSTALLED.isSound(filesystem, device)).isTrue();
    }

    @Test
    void aMarkOfTheFirstFormatIsRecognized() throws IOException {
        formatter.handOver(VOLUME, device);
        poke(4096, 1);
        write(255L << 19, "Weft mark 1: this volume was blank, and its format is not finished\n".getBytes(UTF_8));

        assertThat(formatter.formatIfBlank(VOLUME, device, XFS, PLAIN)).isEqualTo(Filesystem.XFS);
    }

    @Test
    void anXfsThatWasDeclaredFinishedThoughWritesWereLostIsMadeAgain() throws IOException {
        Filesystem.XFS.format(device, List.of());
        write(512, new byte[64 << 10]);

        assertThat(formatter.existing(VOLUME, device, XFS)).isEmpty();
        formatter.formatIfBlank(VOLUME, device, XFS, PLAIN);

        assertThat(FilesystemTools.INSTALLED.isSound(Filesystem.XFS, device)).isTrue();
    }

    @Test
    void aDamagedFilesystemWithFilesIsKeptWhateverTheMarkSays() throws IOException {
        Path files = Files.createDirectories(folder.resolve("files/a/b/c/d"));
        Filesystem.EXT4.format(
                device, List.of("-d", files.resolve("../../../..").toString()));
        write(4096, new byte[4096]);
        assertThat(Mark.FORMAT.isOn(device)).isTrue();

        assertThatThrownBy(() -> formatter.formatIfBlank(VOLUME, device, XFS, PLAIN))
                .hasMessageContaining("left untouched");
    }

    @Test
    void aFormatThatTheFirstReleaseBeganOnThisNodeIsDoneAgain() throws IOException {
        leaveOnlyANoteOfTheFirstRelease();
        poke(4096, 1);

        assertThat(formatter.formatIfBlank(VOLUME, device, XFS, PLAIN)).isEqualTo(Filesystem.XFS);
        assertThat(folder.resolve(OLD_NOTE)).doesNotExist();
    }

    @ParameterizedTest
    @EnumSource
    void suchANoteDoesNotCondemnWhatAnotherNodeHasMadeSince(Filesystem filesystem) throws IOException {
        leaveOnlyANoteOfTheFirstRelease();
        filesystem.format(device, List.of());
        write(0, new byte[4096]);

        assertThatThrownBy(() -> formatter.formatIfBlank(VOLUME, device, XFS, PLAIN))
                .hasMessageContaining("left untouched");
    }

    private void leaveOnlyANoteOfTheFirstRelease() throws IOException {
        formatter.handOver(VOLUME, device);
        Files.createFile(folder.resolve(OLD_NOTE));
    }

    @ParameterizedTest
    @CsvSource({"EXT4, 64, 64", "EXT4, 300, 300", "EXT4, 1024, 9000", "XFS, 333, 333", "XFS, 3072, 7000"})
    void aFilesystemWhoseStartWasZeroedIsNotTakenForBlank(Filesystem filesystem, long mib, long grownTo)
            throws IOException {
        device = folder.resolve("another");
        poke((mib << 20) - 1, 0);
        filesystem.format(
                device,
                filesystem == Filesystem.EXT4 ? List.of("-d", filesOf(16).toString()) : List.of());
        poke((grownTo << 20) - 1, 0);
        write(0, new byte[6 << 20]);

        assertThatThrownBy(() -> formatter.formatIfBlank(VOLUME, device, XFS, PLAIN))
                .hasMessageContainingAll("left untouched", "e2fsck or xfs_repair");
    }

    private Path filesOf(int mib) throws IOException {
        Path files = Files.createDirectory(folder.resolve("files"));
        Files.writeString(files.resolve("file"), "x".repeat(mib << 20));
        return files;
    }

    @Test
    void anExt3IsMountedAsExt4() throws IOException {
        Programs.INSTALLED.run("mkfs.ext3", "-q", device.toString()).orThrow();

        assertThat(formatter.existing(VOLUME, device, Access.of(filesystem("ext4"))))
                .contains(Filesystem.EXT4);
    }

    @Test
    void anXfsThatWasNotFinishedIsMadeAgain() throws IOException {
        Filesystem.XFS.format(device, List.of());
        poke(XFS_IN_PROGRESS, 1);

        assertThat(formatter.existing(VOLUME, device, XFS)).isEmpty();
        formatter.formatIfBlank(VOLUME, device, XFS, PLAIN);

        assertThat(DeviceContent.isUnfinishedXfs(device)).isFalse();
    }

    @Test
    void aFilesystemThatAnotherNodeMadeMeanwhileIsKeptEvenIfTheFirstProbeMissedIt() throws IOException {
        Filesystem.XFS.format(device, List.of());

        assertThatThrownBy(() -> formatter.formatIfBlank(VOLUME, device, XFS, PLAIN))
                .hasMessageContaining("left untouched");
    }

    private void poke(long offset, int value) throws IOException {
        write(offset, new byte[] {(byte) value});
    }

    private void write(long offset, byte[] bytes) throws IOException {
        try (var file = new RandomAccessFile(device.toFile(), "rw")) {
            file.seek(offset);
            file.write(bytes);
        }
    }
}
