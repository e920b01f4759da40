package io.weft.e2e;

import java.nio.file.Path;

/// The packaged `weft` command, run as real processes through its launcher.
public final class Weft {
    static final Path LAUNCHER = Checkout.path("weft");

    private Weft() {}

    /// It starts as in the image.
    public static Command command(Object... arguments) {
        return uncached(arguments).env("WEFT_JAVA_OPTS", javaOptions(""));
    }

    /// A value for `WEFT_JAVA_OPTS` that adds to what [#command] sets.
    public static String javaOptions(String more) {
        return AheadOfTimeCache.OPTION + " " + more;
    }

    static Command uncached(Object... arguments) {
        return Command.of(LAUNCHER, arguments)
                .env("JAVA_HOME", System.getProperty("java.home"))
                .env("WEFT_NO_BUILD", 1);
    }

    /// Starts a server and waits until it listens. With `--listen 127.0.0.1:0`, ask [Running#port()].
    public static Running serve(Object... arguments) {
        Running server = command(arguments).start();
        try {
            server.awaitLine("listening on .+");
            return server;
        } catch (AssertionError e) {
            server.close();
            throw e;
        }
    }
}
