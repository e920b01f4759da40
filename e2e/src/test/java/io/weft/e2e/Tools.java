package io.weft.e2e;

import static org.junit.jupiter.api.Assumptions.abort;

import com.sun.security.auth.module.UnixSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;

/// What a test needs from the machine. A lack skips the test with the reason, or fails it when the
/// system property `weft.requireTools` is true.
public final class Tools {
    /// How long a tool or the guest may take to build from cold.
    public static final Duration BUILD_TIME = Duration.ofMinutes(35);

    private Tools() {}

    public static void require(boolean present, String reason) {
        if (present) {
            return;
        }
        if (Boolean.getBoolean("weft.requireTools")) {
            throw new AssertionError(reason);
        }
        abort(reason);
    }

    public static void requireRoot() {
        require(new UnixSystem().getUid() == 0, "this test needs root");
    }

    /// Requires what it takes to make a block device from FUSE and loop.
    public static void requireLoopDevices() {
        requireRoot();
        for (String device : new String[] {"/dev/fuse", "/dev/loop-control"}) {
            require(Files.exists(Path.of(device)), "this test needs " + device);
        }
    }

    /// Requires programs on the `PATH`.
    public static void requireInstalled(String... programs) {
        for (String program : programs) {
            require(isInstalled(program), program + " is not installed; run e2e/install-packages");
        }
    }

    /// The path of a tool that `e2e/tools/go.mod` names, which is built on first use.
    public static Path built(String name) {
        require(isInstalled("go"), "building " + name + " needs Go");
        String directory = Command.of(Checkout.path("e2e/tools/build"), name)
                .timeout(BUILD_TIME)
                .output();
        return Path.of(directory, name);
    }

    private static boolean isInstalled(String program) {
        return Arrays.stream(System.getenv("PATH").split(":"))
                .anyMatch(directory -> Files.isExecutable(Path.of(directory, program)));
    }
}
