package io.weft.e2e;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.TreeSet;

/// The packaged `weft` command, run as real processes through its launcher.
public final class Weft {
    private Weft() {}

    /// It starts as in the image.
    public static Command command(Object... arguments) {
        return Command.of(launcher(), arguments);
    }

    /// The words that [#command] puts before its arguments, with more options for the JVM.
    public static List<Object> launcher(Object... javaOptions) {
        return uncached(AheadOfTimeCache.OPTION, javaOptions);
    }

    /// The same without the image's ahead-of-time cache, as in a checkout or a release archive.
    public static List<Object> uncached(Object... javaOptions) {
        return List.of(
                "env",
                "JAVA_HOME=" + System.getProperty("java.home"),
                "WEFT_NO_BUILD=1",
                "WEFT_JAVA_OPTS=" + String.join(" ", Command.words(javaOptions)),
                Checkout.path("weft"));
    }

    /// A JVM that is set up as by [#launcher], for another main class.
    public static List<Object> java() {
        var bootJars = new TreeSet<String>();
        try (DirectoryStream<Path> jars =
                Files.newDirectoryStream(Checkout.path("cli/target/lib"), "{bc,picocli}*.jar")) {
            jars.forEach(jar -> bootJars.add(jar.toString()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return List.of(
                Path.of(System.getProperty("java.home"), "bin", "java"),
                "@" + Checkout.path("cli/jvm.options"),
                "-Xbootclasspath/a:" + String.join(":", bootJars),
                AheadOfTimeCache.OPTION);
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
