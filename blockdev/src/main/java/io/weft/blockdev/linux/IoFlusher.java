package io.weft.blockdev.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.LongStream;
import org.slf4j.LoggerFactory;

/// `PR_SET_IO_FLUSHER`, which keeps a thread that needs memory from waiting for the writeback that it serves itself. It
/// needs `CAP_SYS_RESOURCE`; without that these methods do nothing.
public final class IoFlusher {
    private static final int PR_SET_IO_FLUSHER = 57;
    private static final int PR_GET_IO_FLUSHER = 58;

    private IoFlusher() {}

    static boolean markThisThread() {
        return Syscall.PRCTL.call(PR_SET_IO_FLUSHER, 1) == 0;
    }

    /// Marks every thread, the collector's included. A thread can mark only itself and those that it starts, so this
    /// runs the program again from its beginning, in the same process, unless it was started with the mark.
    /// Call it first.
    public static void markThisProcess() {
        if (Syscall.isSupported() && Syscall.PRCTL.call(PR_GET_IO_FLUSHER) == 0 && markThisThread()) {
            try (var arena = Arena.ofConfined()) {
                String program =
                        Files.readSymbolicLink(Path.of("/proc/self/exe")).toString();
                long result = Syscall.EXECVE.call(
                        arena.allocateFrom(program).address(),
                        vector(arena, "/proc/self/cmdline"),
                        vector(arena, "/proc/self/environ"));
                Errno.check(result, "run " + program);
            } catch (IOException e) {
                LoggerFactory.getLogger(IoFlusher.class).warn("only the I/O threads are marked as flushers", e);
            }
        }
    }

    /// The address of a null-terminated array of the strings in `file`.
    private static long vector(Arena arena, String file) throws IOException {
        byte[] bytes = Files.readAllBytes(Path.of(file));
        MemorySegment strings = arena.allocateFrom(JAVA_BYTE, bytes);
        LongStream starts = LongStream.range(0, bytes.length)
                .filter(at -> at == 0 || bytes[(int) at - 1] == 0)
                .map(at -> strings.address() + at);
        return arena.allocateFrom(
                        JAVA_LONG, LongStream.concat(starts, LongStream.of(0)).toArray())
                .address();
    }
}
