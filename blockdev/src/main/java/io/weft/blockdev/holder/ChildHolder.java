package io.weft.blockdev.holder;

import io.weft.blockdev.linux.Syscall;
import java.io.IOException;
import java.lang.ProcessBuilder.Redirect;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;

/// A [Holder] in a child process, for where nothing supervises one. It outlives its parent only while it holds
/// something.
public final class ChildHolder {
    /// No one may know that this process exists, so it does not keep I/O waiting for ever.
    private static final Duration ABANDONED_AFTER = Duration.ofMinutes(5);

    /// Enough for the parent to connect for the first time.
    private static final Duration FIRST_CLIENT = Duration.ofSeconds(10);

    private static final Duration CHECK_INTERVAL = Duration.ofMillis(200);

    private ChildHolder() {}

    static Process start(Path socket) throws IOException {
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-Xmx16m",
                        "-XX:+UseSerialGC",
                        "-XX:TieredStopAtLevel=1",
                        "-XX:-UsePerfData",
                        "--enable-native-access=ALL-UNNAMED",
                        "-cp",
                        System.getProperty("java.class.path"),
                        ChildHolder.class.getName(),
                        socket.toString())
                .redirectOutput(Redirect.DISCARD)
                .redirectError(Redirect.DISCARD)
                .start();
        child.getOutputStream().close();
        return child;
    }

    public static void main(String[] args) throws IOException, InterruptedException {
        // Out of the parent's process group, where Ctrl-C would end both.
        Syscall.SETSID.call(0);
        Path socket = Path.of(args[0]);
        try (Holder holder = Holder.start(socket)) {
            while (Files.exists(socket) && isNeeded(holder)) {
                Thread.sleep(CHECK_INTERVAL);
            }
        }
    }

    private static boolean isNeeded(Holder holder) {
        Duration limit = holder.isEmpty() ? (holder.hasServed() ? Duration.ZERO : FIRST_CLIENT) : ABANDONED_AFTER;
        return holder.timeAlone().compareTo(limit) <= 0;
    }
}
