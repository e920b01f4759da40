package io.weft.blockdev.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;

/// Linux system calls, with their numbers on amd64 and arm64. As in the kernel, a failure is a negated [Errno].
///
/// All go through libc's `syscall`: one handle is quick to link at start, and needs no particular libc. A call
/// allocates nothing. It is never linked as critical, so a thread that sleeps in the kernel cannot hold up a
/// safepoint, and with it the event loop that it may be waiting for.
public enum Syscall {
    READ(0, 63),
    WRITE(1, 64),
    CLOSE(3, 57),
    LSEEK(8, 62),
    MMAP(9, 222),
    MUNMAP(11, 215),
    IOCTL(16, 29),
    PREAD(17, 67),
    PWRITE(18, 68),
    MADVISE(28, 233),
    SOCKET(41, 198),
    CONNECT(42, 203),
    SENDMSG(46, 211),
    RECVMSG(47, 212),
    SHUTDOWN(48, 210),
    BIND(49, 200),
    LISTEN(50, 201),
    SETSOCKOPT(54, 208),
    EXECVE(59, 221),
    FCNTL(72, 25),
    FLOCK(73, 32),
    FDATASYNC(75, 83),
    FTRUNCATE(77, 46),
    SETSID(112, 157),
    FSTATFS(138, 44),
    MLOCK(149, 228),
    MUNLOCK(150, 229),
    PRCTL(157, 167),
    FADVISE(221, 223),
    MBIND(237, 235),
    OPENAT(257, 56),
    PPOLL(271, 73),
    UNSHARE(272, 97),
    FALLOCATE(285, 47),
    ACCEPT4(288, 242),
    MEMFD_CREATE(319, 279),
    SYNCFS(306, 267),
    PREADV2(327, 286),
    PWRITEV2(328, 287),
    STATX(332, 291),
    IO_URING_SETUP(425, 425),
    IO_URING_ENTER(426, 426),
    FSOPEN(430, 430),
    FSCONFIG(431, 431),
    FSMOUNT(432, 432),
    CACHESTAT(451, 451);

    private final int amd64;
    private final int arm64;

    Syscall(int amd64, int arm64) {
        this.amd64 = amd64;
        this.arm64 = arm64;
    }

    static boolean isArm64() {
        return Libc.ARM64;
    }

    /// Whether this is a system whose numbers are known.
    public static boolean isSupported() {
        String arch = System.getProperty("os.arch");
        return "Linux".equals(System.getProperty("os.name")) && ("amd64".equals(arch) || "aarch64".equals(arch));
    }

    public long call(long a) {
        return call(a, 0, 0, 0, 0, 0);
    }

    public long call(long a, long b) {
        return call(a, b, 0, 0, 0, 0);
    }

    public long call(long a, long b, long c) {
        return call(a, b, c, 0, 0, 0);
    }

    /// Repeats a call that a signal interrupted.
    public long call(long a, long b, long c, long d, long e, long f) {
        MemorySegment errno = Libc.ERRNO.get();
        long number = Libc.ARM64 ? arm64 : amd64;
        long result;
        do {
            try {
                result = (long) Libc.SYSCALL.invokeExact(errno, number, a, b, c, d, e, f);
            } catch (Throwable impossible) {
                throw new LinkageError("cannot call " + this, impossible);
            }
            if (result == -1) {
                result = -errno.get(JAVA_INT, 0);
            }
        } while (result == -Errno.EINTR && this != CLOSE);
        return result;
    }

    private static final class Libc {
        static final boolean ARM64 = "aarch64".equals(System.getProperty("os.arch"));

        /// On Linux, `errno` is all of the captured state.
        static final ThreadLocal<MemorySegment> ERRNO =
                ThreadLocal.withInitial(() -> Arena.ofAuto().allocate(Linker.Option.captureStateLayout()));

        static final MethodHandle SYSCALL = Linker.nativeLinker()
                .downcallHandle(
                        Linker.nativeLinker().defaultLookup().findOrThrow("syscall"),
                        FunctionDescriptor.of(
                                JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG),
                        Linker.Option.firstVariadicArg(1),
                        Linker.Option.captureCallState("errno"));
    }
}
