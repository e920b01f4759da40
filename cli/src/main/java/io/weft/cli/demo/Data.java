package io.weft.cli.demo;

import java.io.IOException;
import java.util.Arrays;
import java.util.concurrent.ThreadLocalRandom;

/// Random pieces on a volume, and what each must read as.
final class Data {
    static final int PIECE_BYTES = 256 << 10;

    private final DataPath path;
    private final byte[][] written;
    private int next;

    Data(DataPath path, int pieces) {
        this.path = path;
        written = new byte[pieces][PIECE_BYTES];
    }

    void writeAll() throws IOException {
        do {
            writeNext();
        } while (next != 0);
    }

    /// Gives the pieces new content, one for each call, round and round.
    void writeNext() throws IOException {
        ThreadLocalRandom.current().nextBytes(written[next]);
        path.write(next, written[next]);
        next = (next + 1) % written.length;
    }

    void verifyAll() throws IOException {
        for (int piece = 0; piece < written.length; piece++) {
            if (!Arrays.equals(path.read(piece), written[piece])) {
                throw new IOException("the demo failed: piece " + piece + " is not as it was written");
            }
        }
    }
}
