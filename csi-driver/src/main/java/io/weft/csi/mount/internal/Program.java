package io.weft.csi.mount.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.csi.mount.internal.Programs.Result;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/// Runs a tool of this machine.
///
/// A tool is never killed: half a format or repair is worse than a slow one, and a tool that waits for its device
/// could not be killed anyway. Whoever must finish in time fails the device's I/O instead.
final class Program {
    private static final int MAX_OUTPUT_BYTES = 64 * 1024;

    private static final String PATH =
            System.getenv().getOrDefault("PATH", "/usr/bin") + ":/usr/sbin:/sbin:/usr/bin:/bin";

    private Program() {}

    static boolean isInstalled(String name) {
        return Stream.of(PATH.split(":", -1)).anyMatch(folder -> Files.isExecutable(Path.of(folder, name)));
    }

    static Result run(List<String> command, byte[] input) throws IOException {
        Process process = start(command);
        try (InputStream in = process.getInputStream()) {
            feed(process, input);
            String output = new String(in.readNBytes(MAX_OUTPUT_BYTES), UTF_8);
            in.transferTo(OutputStream.nullOutputStream());
            return new Result(command.getFirst(), process.waitFor(), output);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("stopped waiting for " + command.getFirst());
        }
    }

    private static void feed(Process process, byte[] input) {
        try (OutputStream out = process.getOutputStream()) {
            out.write(input);
        } catch (IOException endedEarly) {
            // Its status and output say why.
        }
    }

    private static Process start(List<String> command) throws IOException {
        // In a session of its own, the tool does not see a Ctrl-C that was meant for us.
        var builder = new ProcessBuilder("setsid", "--wait", "--").redirectErrorStream(true);
        builder.command().addAll(command);
        builder.environment().put("LC_ALL", "C");
        // A container cannot hear the node's udev, and would wait for it for ever.
        builder.environment().put("DM_DISABLE_UDEV", "1");
        builder.environment().put("PATH", PATH);
        return builder.start();
    }
}
