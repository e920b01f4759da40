package io.weft.e2e.csi;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Command;
import io.weft.e2e.NeedsGoTools;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/// Kubernetes' CSI conformance suite against `weft csi`, with real devices, filesystems and mounts.
@NeedsGoTools
class SanityIT {
    @ParameterizedTest
    @ValueSource(strings = {"mount", "block"})
    void everyAdvertisedCapabilityConforms(String access, @TempDir Path folder) throws IOException {
        Path sanity = Tools.built("csi-sanity");
        try (var site = new Site(folder)) {
            Running driver = site.driver("node-a");

            String report = Command.of(
                            sanity,
                            "--csi.endpoint=unix://" + site.socketOf("node-a"),
                            "--csi.mountdir=" + folder.resolve("pods"),
                            "--csi.stagingdir=" + folder.resolve("staging"),
                            "--csi.testvolumeaccesstype=" + access,
                            "--csi.testvolumesize=" + 16 * Site.MIB,
                            "--csi.testvolumeexpandsize=" + 32 * Site.MIB,
                            "--csi.testvolumemutableparameters="
                                    + Files.writeString(folder.resolve("limits"), "maxIops: 5k"),
                            "--ginkgo.no-color")
                    .timeout(Duration.ofMinutes(8))
                    .output();

            // The suite skips what is not advertised, so the count also guards the list of capabilities.
            assertThat(report).contains("SUCCESS! -- 86 Passed");
            assertThat(site.namespaces()).isEmpty();
            assertThat(driver.stop().status()).isZero();
        }
    }
}
