package io.weft.e2e.csi;

import static io.weft.csi.rpc.CsiClient.filesystem;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.grpc.StatusRuntimeException;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// A container that starts while a volume is unmounted keeps its filesystem alive for a moment, with no mount in sight.
class LingeringFilesystemIT {
    private static final String LINGER = """
            mount --bind "$1" "$2" && cd "$2" && umount --lazy "$2"
            echo unsynced > file
            echo lingering
            exec cat
            """;

    @Test
    void unstageEndsWhenItCannotWriteItselfOut(@TempDir Path folder) throws IOException {
        try (var site = new Site(folder)) {
            Kubelet node = site.node("node-a", Duration.ofSeconds(1));
            Volume volume = node.create(16 * Site.MIB, filesystem("ext4"));
            Path pod = node.mount(volume, filesystem("ext4"));
            Path hidden = Files.createDirectory(folder.resolve("hidden"));
            try (Running container = Command.of("sh", "-ec", LINGER, "linger", pod, hidden)
                    .holdInputOpen()
                    .start()) {
                container.awaitLine("lingering");
                assertThatThrownBy(() -> node.unmount(volume)).hasMessageContaining("still mounted or open");

                site.stopTarget();
                container.signal("KILL");

                await().atMost(Duration.ofMinutes(1))
                        .ignoreExceptionsInstanceOf(StatusRuntimeException.class)
                        .untilAsserted(() -> node.unmount(volume));
            }
        }
    }
}
