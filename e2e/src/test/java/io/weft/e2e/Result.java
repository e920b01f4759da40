package io.weft.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;

/// What a program left behind: its exit status, standard output and standard error.
public record Result(List<String> command, int status, byte[] bytes, String err) {
    public boolean succeeded() {
        return status == 0;
    }

    /// Standard output as text.
    public String out() {
        return new String(bytes, UTF_8);
    }

    public Result orFail() {
        if (!succeeded()) {
            throw new AssertionError(this);
        }
        return this;
    }

    @Override
    public String toString() {
        return String.join(" ", command) + " exited with " + status + "\n" + tail(out()) + tail(err);
    }

    static String tail(String text) {
        return text.substring(Math.max(0, text.length() - 8000));
    }
}
