package io.weft.blockdev.linux;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;

/// Runs a step that may wait on a device that this very process serves.
///
/// A thread in such a wait cannot be killed. Were the process killed then, that thread would keep the process's
/// descriptors open, among them the one whose closing ends the wait, and the process would never die. So the step gets
/// a thread with a descriptor table of its own, which holds no device and no socket.
///
/// The step can therefore use only descriptors that it opens itself, and must not be the first to load a class from
/// another jar.
public final class Bystander {
    private static final int CLONE_FILES = 0x400;
    private static final int STANDARD_ERROR = 2;

    private Bystander() {}

    public static <T> T call(Callable<T> step) throws IOException {
        var task = new FutureTask<>(() -> {
            stepAside();
            return step.call();
        });
        Thread.ofPlatform().daemon().name("bystander").start(task);
        return Await.result(task);
    }

    private static void stepAside() throws IOException {
        Errno.check(Syscall.UNSHARE.call(CLONE_FILES), "unshare the descriptor table");
        try (DirectoryStream<Path> descriptors = Files.newDirectoryStream(Path.of("/proc/thread-self/fd"))) {
            for (Path descriptor : descriptors) {
                int number = Integer.parseInt(descriptor.getFileName().toString());
                if (number > STANDARD_ERROR && !isPlainFile(descriptor)) {
                    Syscall.CLOSE.call(number);
                }
            }
        }
    }

    /// The JVM's jars and logs must stay open.
    private static boolean isPlainFile(Path descriptor) throws IOException {
        try {
            String target = Files.readSymbolicLink(descriptor).toString();
            return target.startsWith("/") && (!target.startsWith("/dev/") || target.startsWith("/dev/shm/"));
        } catch (NoSuchFileException closedMeanwhile) {
            return true;
        }
    }
}
