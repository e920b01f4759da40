package io.weft.csi.provision;

import java.io.IOException;
import java.time.Instant;
/// Lets a test sweep now, as if every unfinished creation had been abandoned.

public final class Sweep {
    private Sweep() {}

    public static void of(Provisioning provisioning) throws IOException {
        provisioning.sweep(Instant.MAX);
    }
}
