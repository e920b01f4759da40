package io.weft.e2e.cluster;

import io.weft.e2e.Checkout;
import io.weft.e2e.Command;
import io.weft.e2e.Tools;
import java.nio.file.Path;

/// The first release, from which an upgrade must work.
public final class Release {
    static final String COMMIT = "627a8af";

    private Release() {}

    /// A file in a checkout of it.
    public static Path path(String relative) {
        return Path.of(
                Command.of(Checkout.path("e2e/release"), COMMIT)
                        .timeout(Tools.BUILD_TIME)
                        .output(),
                relative);
    }

    /// The archive of `localhost/weft:released`.
    static String image() {
        return LocalCluster.image("--release", COMMIT);
    }
}
