package io.weft.blockdev.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;

/// An open file descriptor. Child processes never inherit it.
public final class Descriptor implements AutoCloseable {
    public static final int O_RDONLY = 0;
    public static final int O_RDWR = 2;
    public static final int O_EXCL = 0x80;
    public static final int O_NONBLOCK = 0x800;
    public static final int O_CLOEXEC = 0x80000;
    public static final int O_DIRECT = Syscall.isArm64() ? 0x10000 : 0x4000;

    private static final int AT_FDCWD = -100;

    private final int number;
    private final AtomicBoolean closed = new AtomicBoolean();

    public Descriptor(int number) {
        this.number = number;
    }

    /// Wraps the result of a call that returns a descriptor.
    public static Descriptor of(long result, String action) throws IOException {
        return new Descriptor(Errno.check(result, action));
    }

    public static Descriptor open(Path path, int flags) throws IOException {
        return of(tryOpen(path, flags), "open " + path);
    }

    /// Returns a descriptor's number or a negated error number.
    public static long tryOpen(Path path, int flags) {
        return openAt(AT_FDCWD, path.toString(), flags);
    }

    /// Why the kernel's control file `path` cannot be opened; `module` provides it.
    public static Optional<String> obstacleTo(Path path, String module) {
        if (!Syscall.isSupported()) {
            return Optional.of("block devices need Linux on amd64 or arm64");
        }
        long result = tryOpen(path, O_RDWR);
        if (result >= 0) {
            Syscall.CLOSE.call(result);
            return Optional.empty();
        }
        return Optional.of(
                result == -Errno.ENOENT || result == -Errno.ENODEV
                        ? path + " is missing; load the " + module + " kernel module"
                        : "cannot open " + path + ": " + Errno.describe((int) -result));
    }

    /// Waits for the node of a device that the kernel has just made.
    public static void awaitNode(Path path) throws IOException {
        if (!Await.until(() -> Files.exists(path), Duration.ofSeconds(2))) {
            throw new IOException(path + " did not appear; in a container, mount the node's /dev");
        }
    }

    /// Opens a file in this directory.
    public Descriptor openChild(String name, int flags) throws IOException {
        return of(openAt(number, name, flags), "open " + name);
    }

    private static long openAt(int directory, String path, int flags) {
        try (var arena = Arena.ofConfined()) {
            return Syscall.OPENAT.call(directory, arena.allocateFrom(path).address(), flags | O_CLOEXEC);
        }
    }

    public int number() {
        return number;
    }

    public long ioctl(long request, long argument) {
        return Syscall.IOCTL.call(number, request, argument);
    }

    /// Waits for the descriptor to fail, or for its peer to hang up, and says whether it did.
    public boolean awaitHangUp(Duration limit) {
        try (var arena = Arena.ofConfined()) {
            // struct pollfd. Errors and hang-ups are reported without being asked for.
            MemorySegment poll = arena.allocate(8, 4);
            poll.set(JAVA_INT, 0, number);
            poll.set(JAVA_SHORT, 4, (short) 0);
            return Syscall.PPOLL.call(poll.address(), 1, time(arena, limit).address()) > 0;
        }
    }

    /// A `timespec`.
    private static MemorySegment time(Arena arena, Duration duration) {
        return arena.allocateFrom(JAVA_LONG, duration.toSeconds(), duration.toNanosPart());
    }

    @Override
    public void close() {
        if (!closed.getAndSet(true)) {
            Syscall.CLOSE.call(number);
        }
    }
}
