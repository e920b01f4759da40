package io.weft.csi.state;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;

/// Keeps a second process out of a state folder. The kernel lets go when the process ends, however it ends.
public final class FolderLock {
    private FolderLock() {}

    /// Takes the lock `OWNER.lock`.
    public static Closeable take(Path folder, String owner) throws IOException {
        FileChannel file;
        try {
            file = FileChannel.open(Files.createDirectories(folder).resolve(owner + ".lock"), CREATE, WRITE);
        } catch (FileSystemException e) {
            throw new IOException(
                    "cannot keep state in " + folder + "; choose a folder that may be written (" + e + ")", e);
        }
        if (file.tryLock() == null) {
            file.close();
            throw new IOException(
                    "another 'weft " + owner + "' is using " + folder + "; stop it or choose another state folder");
        }
        return file;
    }
}
