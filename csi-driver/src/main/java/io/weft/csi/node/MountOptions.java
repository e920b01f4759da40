package io.weft.csi.node;

import io.weft.csi.volume.Access;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/// The user's mount options, one by one. A quoted value may be in pieces, which join up again.
record MountOptions(List<String> all) {
    static MountOptions of(Access access) {
        return new MountOptions(access.mountFlags().stream()
                .flatMap(flags -> Arrays.stream(flags.split(",", -1)))
                .toList());
    }

    MountOptions without(String... unwanted) {
        return new MountOptions(all.stream()
                .filter(option -> !List.of(unwanted).contains(option))
                .toList());
    }

    List<String> readOnly() {
        return Stream.concat(all.stream(), Stream.of("ro")).toList();
    }

    List<String> writable() {
        return without("ro").all();
    }
}
