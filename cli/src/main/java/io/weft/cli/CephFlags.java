package io.weft.cli;

import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.nvme.BadInputException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/// Where in Ceph a target keeps everything.
final class CephFlags {
    @Option(
            names = "--ceph-pool",
            paramLabel = "POOL[/NAMESPACE]",
            description = "A Ceph pool, or an RBD namespace in it, that holds this one subsystem.")
    private @Nullable String pool;

    @Option(
            names = "--ceph-config",
            paramLabel = "FILE",
            description = "Ceph's configuration, which leads to the keyring (default: /etc/ceph/ceph.conf).")
    private @Nullable Path configuration;

    @Option(names = "--ceph-user", paramLabel = "NAME", description = "Whose key to use (default: weft).")
    private @Nullable String user;

    Optional<CephOptions> options() {
        if (pool == null && (configuration != null || user != null)) {
            throw new BadInputException("--ceph-config and --ceph-user need --ceph-pool");
        }
        return Optional.ofNullable(pool)
                .map(place -> CephOptions.of(
                        place,
                        Objects.requireNonNullElse(configuration, Path.of("/etc/ceph/ceph.conf")),
                        Objects.requireNonNullElse(user, "weft")));
    }
}
