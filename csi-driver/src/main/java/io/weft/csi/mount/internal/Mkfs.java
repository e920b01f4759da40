package io.weft.csi.mount.internal;

import io.weft.csi.mount.Filesystem;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;

/// The command that makes a filesystem which Linux 5.8 mounts, whatever the tool's own defaults, unless the user's
/// options say otherwise. It discards nothing: the device is blank but for [Mark#FORMAT], which has to stay.
final class Mkfs {
    private record XfsFeature(String section, String name) {}

    /// From Linux 5.10, 5.10, 5.19, 6.10, 6.10 and 6.13.
    private static final List<XfsFeature> NEWER_XFS = List.of(
            new XfsFeature("-m", "bigtime"),
            new XfsFeature("-m", "inobtcount"),
            new XfsFeature("-i", "nrext64"),
            new XfsFeature("-i", "exchange"),
            new XfsFeature("-n", "parent"),
            new XfsFeature("-m", "metadir"));

    /// These do not know `orphan_file`, with which Linux before 5.15 refuses an ext4 that was in use at a crash.
    private static final Pattern OLD_MKE2FS = Pattern.compile("mke2fs 1\\.4[0-6]\\b");

    private Mkfs() {}

    static List<String> command(Programs programs, Filesystem filesystem, List<String> options) throws IOException {
        return switch (filesystem) {
            case EXT4 -> ext4(programs, options);
            case XFS -> xfs(programs, options);
        };
    }

    private static List<String> ext4(Programs programs, List<String> options) throws IOException {
        var command = new ArrayList<>(List.of("mkfs.ext4", "-q", "-F", "-b4096", "-m0", "-Enodiscard"));
        if (!OLD_MKE2FS.matcher(programs.run("mkfs.ext4", "-V").output()).find()) {
            command.add("-O^orphan_file");
        }
        for (String option : options) {
            // Only the last -E counts.
            boolean extended = command.getLast().equals("-E") || option.matches("-E.+");
            command.add(extended ? option + ",nodiscard" : option);
        }
        return command;
    }

    /// mkfs.xfs refuses a feature that it does not know, and one that is set twice, even through a file (`-c`).
    private static List<String> xfs(Programs programs, List<String> options) throws IOException {
        var command = new ArrayList<>(List.of("mkfs.xfs", "-q", "-f", "-K"));
        if (options.stream().noneMatch(option -> option.startsWith("-c"))) {
            String usage = programs.run("mkfs.xfs").output();
            for (XfsFeature feature : NEWER_XFS) {
                if (usage.contains(feature.name() + "=")
                        && options.stream().noneMatch(option -> option.contains(feature.name()))) {
                    command.addAll(List.of(feature.section(), feature.name() + "=0"));
                }
            }
        }
        command.addAll(options);
        return command;
    }
}
