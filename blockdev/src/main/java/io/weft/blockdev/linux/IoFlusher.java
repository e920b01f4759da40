package io.weft.blockdev.linux;

/// `PR_SET_IO_FLUSHER`, which keeps a thread that needs memory from waiting for the writeback that it serves itself.
public final class IoFlusher {
    private static final int PR_SET_IO_FLUSHER = 57;

    private IoFlusher() {}

    /// Marks the calling thread, and so every thread and process that it starts. Needs `CAP_SYS_RESOURCE`.
    public static boolean markThisThread() {
        return Syscall.PRCTL.call(PR_SET_IO_FLUSHER, 1) == 0;
    }
}
