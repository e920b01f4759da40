package io.weft.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// A program in the background. Its output goes to files in `e2e/target/logs`, which outlive the test.
public final class Running implements AutoCloseable {
    private static final Duration POLL = Duration.ofMillis(20);
    private static final Duration GRACE = Duration.ofSeconds(30);
    private static final Path LOGS =
            Checkout.path("e2e/target/logs/" + ProcessHandle.current().pid());
    private static final AtomicInteger STARTED = new AtomicInteger();
    private static final Set<Process> LIVE = ConcurrentHashMap.newKeySet();

    static {
        Runtime.getRuntime().addShutdownHook(new Thread(() -> LIVE.forEach(Process::destroy)));
    }

    private final List<String> words;
    private final Command.Signaller signaller;
    private final Duration timeout;
    private final Path out;
    private final Path err;
    private final Process process;

    Running(List<String> words, ProcessBuilder builder, Command.Signaller signaller, Duration timeout)
            throws IOException {
        this.words = words;
        this.signaller = signaller;
        this.timeout = timeout;
        String name = "%05d-%s".formatted(STARTED.incrementAndGet(), program(words));
        out = Files.createDirectories(LOGS).resolve(name + ".out");
        err = LOGS.resolve(name + ".err");
        process =
                builder.redirectOutput(out.toFile()).redirectError(err.toFile()).start();
        LIVE.add(process);
        process.onExit().thenAccept(LIVE::remove);
    }

    /// The process on this machine. For a program in the guest, that is its SSH client.
    public long pid() {
        return process.pid();
    }

    public boolean isAlive() {
        return process.isAlive();
    }

    /// Standard output so far.
    public String out() {
        return new String(read(out), UTF_8);
    }

    /// Standard error so far.
    public String err() {
        return new String(read(err), UTF_8);
    }

    /// Waits for a whole line of standard output that matches, and fails at once if the program ends first.
    public MatchResult awaitLine(String regex) {
        Pattern line = Pattern.compile("^(?:" + regex + ")(?=\n)", Pattern.MULTILINE);
        Instant deadline = Instant.now().plus(timeout);
        while (true) {
            boolean ended = endsWithin(POLL);
            Matcher matcher = line.matcher(out());
            if (matcher.find()) {
                return matcher.toMatchResult();
            }
            if (ended || Instant.now().isAfter(deadline)) {
                throw new AssertionError("no line matches '" + regex + "': " + this);
            }
        }
    }

    /// Waits for a Weft server to say that it listens, and returns its port.
    public int port() {
        return Integer.parseInt(awaitLine("listening on \\S+:(\\d+)").group(1));
    }

    /// Fails, showing the output, if the program has ended.
    public void requireAlive() {
        if (!isAlive()) {
            throw new AssertionError(this);
        }
    }

    public Result awaitExit() {
        if (!endsWithin(timeout)) {
            throw new AssertionError("after " + timeout.toSeconds() + " s, " + this);
        }
        return result();
    }

    /// Sends a signal such as `INT` or `STOP`.
    public void signal(String name) {
        signaller.send(process, name);
    }

    /// Sends SIGTERM and waits for the exit.
    public Result stop() {
        signal("TERM");
        return awaitExit();
    }

    /// Sends SIGKILL and waits for the exit.
    public void kill() {
        signal("KILL");
        awaitExit();
    }

    /// Ends the program if it still runs, giving it time to clean up first.
    @Override
    public void close() {
        for (String signal : List.of("TERM", "KILL")) {
            if (isAlive()) {
                signal(signal);
                endsWithin(GRACE);
            }
        }
        process.destroyForcibly();
    }

    @Override
    public String toString() {
        return isAlive()
                ? String.join(" ", words) + " is still running\n" + Result.tail(out()) + Result.tail(err())
                : result().toString();
    }

    void deleteLogs() {
        out.toFile().delete();
        err.toFile().delete();
    }

    private Result result() {
        return new Result(words, process.exitValue(), read(out), err());
    }

    private boolean endsWithin(Duration limit) {
        try {
            return process.waitFor(limit);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new AssertionError("interrupted while " + this, e);
        }
    }

    private static byte[] read(Path file) {
        try {
            return Files.readAllBytes(file);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static Path program(List<String> words) {
        return words.stream()
                .filter(word -> !word.equals("env") && !word.contains("="))
                .findFirst()
                .map(word -> Path.of(word).getFileName())
                .orElseThrow();
    }
}
