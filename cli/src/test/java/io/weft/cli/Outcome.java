package io.weft.cli;

import java.io.PrintWriter;
import java.io.StringWriter;

/// What a `weft` command did, run in this JVM.
record Outcome(int status, String out, String err) {
    static Outcome of(String... arguments) {
        var out = new StringWriter();
        var err = new StringWriter();
        int status = Weft.commandLine()
                .setOut(new PrintWriter(out))
                .setErr(new PrintWriter(err))
                .execute(arguments);
        return new Outcome(status, out.toString(), err.toString());
    }
}
