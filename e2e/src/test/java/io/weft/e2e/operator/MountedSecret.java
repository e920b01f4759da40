package io.weft.e2e.operator;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.keys.KeyDirectory;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/// The Secret that the operator keeps for a server, as the kubelet would mount it, but refreshed only when told.
final class MountedSecret {
    final KeyDirectory keys;
    private final Cluster cluster;
    private final String name;
    private final Path directory;

    MountedSecret(Rig rig, String name) throws IOException {
        cluster = rig.cluster();
        this.name = name;
        directory = rig.newDirectory();
        keys = rig.own(KeyDirectory.open(directory));
    }

    void refresh() throws IOException {
        for (var file : cluster.secretData(name).entrySet()) {
            Path draft = Files.writeString(directory.resolve(".draft"), file.getValue());
            Files.move(draft, directory.resolve(file.getKey()), ATOMIC_MOVE);
        }
        keys.reload();
        assertThat(keys.problems()).isEmpty();
    }
}
