package io.weft.csi.mount.internal;

import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.util.List;

/// Runs a tool with an argument list, never through a shell.
public interface Programs {
    /// Those of this machine.
    Programs INSTALLED = Program::run;

    /// Gives the tool `input`, which must fit in a pipe. That is the only way to give it a secret.
    Result run(List<String> command, byte[] input) throws IOException;

    default Result run(List<String> command) throws IOException {
        return run(command, new byte[0]);
    }

    default Result run(String... command) throws IOException {
        return run(List.of(command));
    }

    static boolean isInstalled(String name) {
        return Program.isInstalled(name);
    }

    record Result(String name, int status, String output) {
        private static final int MAX_REPORTED_CHARS = 600;

        /// The output of a run that succeeded.
        public String orThrow() throws IOException {
            if (status != 0) {
                throw new IOException(complaint());
            }
            return output;
        }

        String complaint() {
            String line = output.strip().replaceAll("\\s+", " ");
            return name + " failed with status " + status + ": "
                    + Printable.escape(line.substring(0, Math.min(line.length(), MAX_REPORTED_CHARS)));
        }
    }
}
