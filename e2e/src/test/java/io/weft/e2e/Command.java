package io.weft.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// A program to run, as a list of arguments that no shell interprets. Every wait has a time limit.
public final class Command {
    /// Delivers a signal, named as `kill` names it, to the program behind a process.
    interface Signaller {
        void send(Process process, String signal);
    }

    private final List<String> words;
    private final ProcessBuilder builder;
    private final Signaller signaller;
    private Duration timeout = Duration.ofMinutes(3);
    private byte @Nullable [] input = new byte[0];

    /// `words` names the command in messages and `actual` is what runs; they differ for the guest.
    Command(List<String> words, List<String> actual, Signaller signaller) {
        this.words = words;
        this.builder = new ProcessBuilder(actual);
        this.signaller = signaller;
    }

    /// Each argument becomes its string form. Collections and arrays are spread.
    public static Command of(Object... arguments) {
        List<String> words = words(arguments);
        return new Command(words, words, Command::signalLocally);
    }

    static List<String> words(Object... arguments) {
        return Arrays.stream(arguments)
                .flatMap(argument -> switch (argument) {
                    case Collection<?> many -> words(many.toArray()).stream();
                    case Object[] many -> words(many).stream();
                    default -> Stream.of(argument.toString());
                })
                .toList();
    }

    /// Limits each wait: for the exit, or for a line of output.
    public Command timeout(Duration limit) {
        timeout = limit;
        return this;
    }

    public Command env(String name, Object value) {
        builder.environment().put(name, value.toString());
        return this;
    }

    public Command directory(Path directory) {
        builder.directory(directory.toFile());
        return this;
    }

    public Command input(byte[] bytes) {
        input = bytes;
        return this;
    }

    public Command input(String text) {
        return input(text.getBytes(UTF_8));
    }

    /// Keeps standard input open until this JVM ends, however it ends, so the program can notice that.
    public Command holdInputOpen() {
        input = null;
        return this;
    }

    /// Runs to the end, whatever the exit status.
    public Result run() {
        try (Running running = start()) {
            Result result = running.awaitExit();
            running.deleteLogs();
            return result;
        }
    }

    /// Runs to the end, requires success, and returns standard output without surrounding blanks.
    public String output() {
        return run().orFail().out().strip();
    }

    /// Starts the program in the background.
    public Running start() {
        try {
            if (input == null) {
                return new Running(words, builder, signaller, timeout);
            }
            Path file = Files.write(Files.createTempFile("weft-input", null), input);
            try {
                return new Running(words, builder.redirectInput(file.toFile()), signaller, timeout);
            } finally {
                Files.delete(file);
            }
        } catch (IOException e) {
            throw new UncheckedIOException("cannot start " + words, e);
        }
    }

    private static void signalLocally(Process process, String signal) {
        switch (signal) {
            case "KILL" -> process.toHandle().destroyForcibly();
            case "TERM" -> process.toHandle().destroy();
            default -> of("kill", "-s", signal, process.pid()).output();
        }
    }
}
