package io.weft.e2e;

import java.nio.file.Files;
import java.nio.file.Path;

/// The source tree that the tests run from.
public final class Checkout {
    private static final Path ROOT = findRoot();

    private Checkout() {}

    /// The absolute path of a file such as `examples/zone.yaml`.
    public static Path path(String relative) {
        return ROOT.resolve(relative);
    }

    private static Path findRoot() {
        Path start = Path.of("").toAbsolutePath();
        for (Path directory = start; directory != null; directory = directory.getParent()) {
            if (Files.exists(directory.resolve("e2e/install-packages"))) {
                return directory;
            }
        }
        throw new IllegalStateException(start + " is not inside a checkout of Weft");
    }
}
