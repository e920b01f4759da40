package io.weft.csi.mount.internal;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Syscall;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/// What the kernel logs from one moment on. Where this process may not read that, it is empty.
final class KernelLog implements AutoCloseable {
    private static final int SEEK_END = 2;
    private static final int MAX_RECORD_BYTES = 8192;
    private static final int MAX_RECORDS = 4096;

    /// Records have been overwritten, and the next read goes on after them.
    private static final int EPIPE = 32;

    /// Negative if it could not be opened.
    private final long descriptor = Descriptor.tryOpen(Path.of("/dev/kmsg"), Descriptor.O_NONBLOCK);

    private KernelLog() {}

    static KernelLog fromNow() {
        var log = new KernelLog();
        if (log.descriptor >= 0) {
            Syscall.LSEEK.call(log.descriptor, 0, SEEK_END);
        }
        return log;
    }

    /// Each read gives one record: a header up to a semicolon, the text, and then lines of attributes.
    List<String> lines() {
        var lines = new ArrayList<String>();
        try (var arena = Arena.ofConfined()) {
            MemorySegment buffer = arena.allocate(MAX_RECORD_BYTES);
            while (descriptor >= 0 && lines.size() < MAX_RECORDS) {
                long length = Syscall.READ.call(descriptor, buffer.address(), MAX_RECORD_BYTES);
                if (length > 0) {
                    String text = new String(buffer.asSlice(0, length).toArray(JAVA_BYTE), UTF_8);
                    lines.add(text.substring(text.indexOf(';') + 1).split("\n", -1)[0]);
                } else if (length != -EPIPE) {
                    break;
                }
            }
        }
        return lines;
    }

    @Override
    public void close() {
        if (descriptor >= 0) {
            Syscall.CLOSE.call(descriptor);
        }
    }
}
