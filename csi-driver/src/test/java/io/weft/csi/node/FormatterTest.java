package io.weft.csi.node;

import static io.weft.csi.rpc.CsiClient.filesystem;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.weft.crds.VolumeHandle;
import io.weft.csi.mount.DeviceContent;
import io.weft.csi.mount.Filesystem;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Formats that are cut short, with a file for the device.
class FormatterTest {
    private static final VolumeHandle VOLUME =
            VolumeHandle.parse("v1:0f8fad5b-d9cb-469f-a165-70867728950e:nqn.2026-01.com.example:array-a");
    private static final Access XFS = Access.of(filesystem("xfs"));
    private static final Parameters PLAIN = Parameters.ofVolume(Map.of("blankCheck", "ends"));
    private static final int XFS_IN_PROGRESS = 126;

    private Path device;
    private Formatter formatter;

    @BeforeEach
    void beginAFormatAndStartAgain(@TempDir Path folder) throws IOException {
        Optional<String> obstacle = Filesystem.XFS.obstacle();
        assumeTrue(obstacle.isEmpty() || Boolean.getBoolean("weft.requireTools"), obstacle::get);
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
    void afterAnUnstageTheSameBytesMayBeSomeonesData() throws IOException {
        poke(4096, 1);

        formatter.forget(VOLUME);

        assertThatThrownBy(() -> formatter.formatIfBlank(VOLUME, device, XFS, PLAIN))
                .hasMessageContaining("holds data at byte 4096");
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
        try (var file = new RandomAccessFile(device.toFile(), "rw")) {
            file.seek(offset);
            file.write(value);
        }
    }
}
