package io.weft.csi.mount;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.mount.MountTable.Mount;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MountTableTest {
    @Test
    void findsTheTopmostMountAtAPathWithAwkwardCharacters() throws IOException {
        var table = new MountTable("""
                30 1 7:1 / /nowhere/a\\040$1\\134b\\012c rw,nosuid shared:1 master:2 - xfs /dev/loop1 rw
                31 30 7:2 / /nowhere/a\\040$1\\134b\\012c ro,nodev - ext4  rw
                """);

        Mount top = table.at(Path.of("/nowhere/a $1\\b\nc")).orElseThrow();

        assertThat(top.device()).isEqualTo("7:2");
        assertThat(top.type()).isEqualTo("ext4");
        assertThat(top.readOnly()).isTrue();
        assertThat(table.at(Path.of("/nowhere/a"))).isEmpty();
    }

    @Test
    void seesThroughALinkedKubeletFolder(@TempDir Path folder) throws IOException {
        Path real = Files.createDirectory(folder.resolve("real")).toRealPath();
        Path link = Files.createSymbolicLink(folder.resolve("link"), real);
        var table = new MountTable("30 1 7:1 / " + real + "/volume rw - ext4 /dev/loop1 rw\n");

        assertThat(table.at(link.resolve("volume"))).isPresent();
    }

    @Test
    void aMountThatPropagationShowsTwiceIsOneAndAPodsBindIsAnother() throws IOException {
        var table = new MountTable("""
                1 1 8:1 / / rw - ext4 /dev/sda1 rw
                2 1 8:2 / /nowhere/data rw shared:1 - ext4 /dev/sda2 rw
                3 1 8:2 /k /nowhere/kubelet rw shared:1 - ext4 /dev/sda2 rw
                4 3 7:1 / /nowhere/kubelet/staged rw shared:2 - ext4 /dev/loop1 rw
                5 2 7:1 / /nowhere/data/k/staged rw shared:2 - ext4 /dev/loop1 rw
                6 3 7:1 / /nowhere/kubelet/pod rw shared:2 - ext4 /dev/loop1 rw
                """);
        Mount staged = table.at(Path.of("/nowhere/kubelet/staged")).orElseThrow();

        assertThat(table.at(Path.of("/nowhere/data/k/staged")).filter(staged::repeats))
                .isPresent();
        assertThat(table.at(Path.of("/nowhere/kubelet/pod")).orElseThrow().repeats(staged))
                .isFalse();
    }

    @Test
    void ofTwoMountsAtOnePathTheOneThatCanBeReachedCounts() throws IOException {
        var table = new MountTable("""
                1 0 8:1 / / rw shared:1 - ext4 /dev/sda1 rw
                2 1 8:1 /nowhere /nowhere rw shared:1 - ext4 /dev/sda1 rw
                3 2 7:1 / /nowhere/pod ro shared:2 - ext4 /dev/loop1 rw
                4 1 7:1 / /nowhere/pod rw shared:2 - ext4 /dev/loop1 rw
                """);

        assertThat(table.at(Path.of("/nowhere/pod")).orElseThrow().readOnly()).isTrue();
    }

    @Test
    void readsTheKernelsTable() throws IOException {
        assertThat(MountTable.read().at(Path.of("/proc")).orElseThrow().type()).isEqualTo("proc");
    }
}
