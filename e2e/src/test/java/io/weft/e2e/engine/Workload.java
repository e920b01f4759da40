package io.weft.e2e.engine;

import static io.weft.e2e.engine.Patience.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.csi.engine.v1.Volume;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/// A [VerifyingWriter] at work on a volume.
final class Workload implements AutoCloseable {
    enum Layout {
        RAW,
        EXT4,
        XFS
    }

    private static final Pattern PROGRESS = Pattern.compile("progress (\\d+) (\\d+)\n");

    /// More than a lane could have finished before a fault and not yet reported.
    private static final int ROUNDS_OF_PROOF = 10;

    private final Node node;
    private final Machine machine;
    private final String device;
    private final Layout layout;
    private final Path mountPoint;
    private final Running writer;
    private boolean mounted;
    private boolean finished;
    private int reportsMeasured;

    /// Formats and mounts the volume, and returns once the writer is under way.
    Workload(Node node, Volume volume, Layout layout) {
        this.node = node;
        this.layout = layout;
        machine = node.machine;
        device = volume.getDevicePath();
        mountPoint = node.folder.resolve("mount-" + volume.getVolumeId());
        switch (layout) {
            case RAW -> {}
            case EXT4 -> machine.run("mkfs.ext4", "-qF", device);
            case XFS -> machine.run("mkfs.xfs", "-qf", device);
        }
        mount();
        writer = program("write").start();
        awaitProgress();
    }

    private Command program(String verb) {
        Object place = layout == Layout.RAW ? device : mountPoint;
        return machine.command(machine.java(List.of(), VerifyingWriter.class), verb, place, mountPoint + ".ledger");
    }

    private void mount() {
        if (layout != Layout.RAW) {
            machine.run("mount", "--mkdir", device, mountPoint);
            mounted = true;
        }
    }

    private void unmount() {
        if (mounted) {
            machine.run("umount", mountPoint);
            mounted = false;
        }
    }

    private List<MatchResult> reports() {
        writer.requireAlive();
        return PROGRESS.matcher(writer.out()).results().toList();
    }

    private long rounds() {
        return Long.parseLong(reports().getLast().group(1));
    }

    /// Returns once every thread of the writer has done I/O that it began after this call.
    void awaitProgress() {
        int seen = reports().size();
        eventually().until(() -> reports().size() > seen + 1);
        long before = rounds();
        eventually().until(() -> rounds() > before + ROUNDS_OF_PROOF);
    }

    /// The longest that a read or write has taken since the last call.
    Duration longestPause() {
        awaitProgress();
        List<MatchResult> all = reports();
        List<MatchResult> fresh = all.subList(reportsMeasured, all.size());
        reportsMeasured = all.size();
        return Duration.ofNanos(fresh.stream()
                .mapToLong(report -> Long.parseLong(report.group(2)))
                .max()
                .orElseThrow());
    }

    /// Requires that no I/O failed, that the filesystem is clean, and that every acknowledged write is there.
    void finish() {
        awaitProgress();
        writer.stop().orFail();
        unmount();
        switch (layout) {
            case RAW -> {}
            case EXT4 -> {
                machine.run("e2fsck", "-fn", device);
                assertThat(machine.run("dumpe2fs", "-h", device)).doesNotContain("FS Error count");
            }
            case XFS -> machine.run("xfs_repair", "-n", device);
        }
        mount();
        program("check").output();
        unmount();
        finished = true;
    }

    @Override
    public void close() {
        if (!finished) {
            node.abandonAll();
            writer.close();
            unmount();
        }
    }
}
