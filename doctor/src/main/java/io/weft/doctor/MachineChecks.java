package io.weft.doctor;

import io.weft.blockdev.holder.Deposits;
import io.weft.blockdev.loop.LoopFrontend;
import io.weft.blockdev.ublk.UblkFrontend;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// Whether a machine can show a namespace as a block device, and keep it through a crash.
///
/// @param kernel the release, as `uname -r` prints it
/// @param loopObstacle what keeps the loop front end from working
/// @param ublkObstacle what keeps the engine from choosing ublk
public record MachineChecks(String kernel, Optional<String> loopObstacle, Optional<String> ublkObstacle) {
    private static final Pattern RELEASE = Pattern.compile("(\\d{1,4})\\.(\\d{1,4})");

    /// Adds no device.
    public static MachineChecks ofThisMachine() throws IOException {
        var ublk = new UblkFrontend(true);
        return new MachineChecks(
                System.getProperty("os.version"),
                new LoopFrontend(Deposits.none()).obstacle(),
                ublk.isSafe()
                        ? Optional.empty()
                        : ublk.obstacle().or(() -> Optional.of("this kernel's cannot resize, or is known to crash")));
    }

    public List<Finding> findings() {
        return List.of(kernelFinding(), frontendFinding());
    }

    private Finding kernelFinding() {
        String linux = "Linux " + kernel;
        if (isBefore(5, 8)) {
            return Finding.failure("kernel", linux + " is too old; Weft needs 5.8 or later");
        }
        return Finding.ok("kernel", linux);
    }

    private Finding frontendFinding() {
        if (ublkObstacle.isEmpty()) {
            return Finding.ok("front end", "ublk");
        }
        return loopObstacle
                .map(obstacle -> Finding.failure("front end", "loop: " + obstacle + ". ublk: " + ublkObstacle.get()))
                .orElseGet(() -> Finding.ok("front end", "loop (not ublk: " + ublkObstacle.get() + ")"));
    }

    private boolean isBefore(int major, int minor) {
        Matcher release = RELEASE.matcher(kernel);
        if (!release.lookingAt()) {
            return false;
        }
        int actualMajor = Integer.parseInt(release.group(1));
        return actualMajor < major || (actualMajor == major && Integer.parseInt(release.group(2)) < minor);
    }
}
