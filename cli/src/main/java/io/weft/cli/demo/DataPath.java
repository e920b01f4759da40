package io.weft.cli.demo;

import java.io.Closeable;
import java.io.IOException;

/// A way to keep numbered pieces of data on the demo's volume.
sealed interface DataPath extends Closeable permits MountedFiles, HostBlocks {
    /// Makes the volume usable, and says how.
    String open() throws IOException;

    /// The same after a [#close].
    String reopen() throws IOException;

    /// What a piece is here, in the plural.
    String pieces();

    /// Returns once the target has flushed the piece.
    void write(int piece, byte[] data) throws IOException;

    byte[] read(int piece) throws IOException;

    /// Returns once the connections use the key that is now in the Secret.
    void followKey() throws IOException;
}
