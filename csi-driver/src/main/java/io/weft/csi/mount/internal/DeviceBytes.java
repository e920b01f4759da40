package io.weft.csi.mount.internal;

import io.weft.blockdev.linux.Bystander;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/// Small reads and writes of a device, which this very process may be serving.
record DeviceBytes(FileChannel channel) {
    interface Step<T> {
        T on(DeviceBytes device) throws IOException;
    }

    static <T> T reading(Path device, Step<T> step) throws IOException {
        return with("read", device, step, StandardOpenOption.READ);
    }

    /// Each write is durable when it returns.
    static <T> T writing(Path device, Step<T> step) throws IOException {
        return with("write to", device, step, StandardOpenOption.WRITE, StandardOpenOption.DSYNC);
    }

    private static <T> T with(String verb, Path device, Step<T> step, OpenOption... options) throws IOException {
        return Bystander.call(() -> {
            try (var channel = FileChannel.open(device, options)) {
                return step.on(new DeviceBytes(channel));
            } catch (IOException e) {
                throw new IOException("cannot " + verb + " " + device + ": " + e.getMessage(), e);
            }
        });
    }

    boolean has(long offset, int length) throws IOException {
        return offset >= 0 && offset <= channel.size() - length;
    }

    ByteBuffer read(long offset, int length) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(length);
        while (bytes.hasRemaining()) {
            if (channel.read(bytes, offset + bytes.position()) <= 0) {
                throw new EOFException("the device ended at byte " + (offset + bytes.position()));
            }
        }
        return bytes.flip();
    }

    boolean isZero(long offset, int length) throws IOException {
        return read(offset, length).equals(ByteBuffer.allocate(length));
    }

    void write(long offset, ByteBuffer bytes) throws IOException {
        while (bytes.hasRemaining()) {
            channel.write(bytes, offset + bytes.position());
        }
    }
}
