package io.weft.e2e;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;

/// The cache that the image has, made for the checkout's jars. It halves the start of every `weft` process.
final class AheadOfTimeCache {
    /// In the checkout, where the guest sees it too.
    static final String OPTION = "-XX:AOTCache=" + make(Checkout.path("e2e/target/weft.aot"));

    private AheadOfTimeCache() {}

    private static Path make(Path cache) {
        try {
            if (!Files.exists(cache) || isNewer(Checkout.path("cli/target/weft.jar"), cache)) {
                Command.of(
                                Weft.uncached("-Xmx192m", "-XX:AOTCacheOutput=" + cache),
                                "rehearse",
                                Files.createTempDirectory(cache.getParent(), "rehearsal"))
                        .output();
            }
            return cache;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static boolean isNewer(Path file, Path other) throws IOException {
        return Files.getLastModifiedTime(file).compareTo(Files.getLastModifiedTime(other)) > 0;
    }
}
