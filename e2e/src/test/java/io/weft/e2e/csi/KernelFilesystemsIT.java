package io.weft.e2e.csi;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.e2e.Checkout;
import io.weft.e2e.Guest;
import io.weft.e2e.Guest.Kernel;
import io.weft.e2e.OnDemand;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/// What differs between kernels, and between this machine's tools and the image's, which the guest has.
@OnDemand
class KernelFilesystemsIT {
    @ParameterizedTest
    @EnumSource
    void formatsSuitTheOldestKernelAndRefusalsAndStopsAreUnderstood(Kernel kernel) {
        String seen = Guest.shared(kernel)
                .command(
                        Path.of(System.getProperty("java.home"), "bin/java"),
                        Guest.JAVA_OPTIONS,
                        "--enable-native-access=ALL-UNNAMED",
                        "--class-path=" + Checkout.path("cli/target/weft.jar") + ":"
                                + Checkout.path("e2e/target/test-classes"),
                        "io.weft.csi.node.FilesystemsInGuest")
                .timeout(Duration.ofMinutes(6))
                .output();

        assertThat(seen)
                .containsPattern("(?m)^ext4 features newer than Linux 5.8: 0 0 0$")
                .containsPattern("(?m)^xfs features newer than Linux 5.8: 0 0 0$")
                .containsPattern("(?m)^ext4 refuses an option: true .*parameter 'nonsense'")
                .containsPattern("(?m)^xfs refuses an option: true .*parameter 'nonsense'")
                .containsPattern("(?m)^ext4 refuses a journal: false .*recovery required on readonly")
                .containsPattern("(?m)^xfs refuses a journal: false .*recovery required on read-only")
                .contains("ext4 error: false then true")
                .contains("ext4 shutdown: false then true")
                .contains("xfs shutdown: false then true")
                .contains("ext4 frozen, unmounted and released: live true then false")
                .contains("xfs frozen, unmounted and released: live true then false");
    }
}
