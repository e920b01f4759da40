package io.weft.nvme.tls;

import static io.weft.nvme.tls.RecordCipher.MAX_CONTENT;
import static io.weft.nvme.tls.RecordCipher.OVERHEAD;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import org.bouncycastle.tls.ContentType;
import org.bouncycastle.tls.HandshakeType;
import org.bouncycastle.tls.KeyUpdateRequest;

/// Packs a stream of writes into full records. It never holds more than one record's worth, so all the rest counts
/// against the channel's write limits. What it returns must be sent, in order.
final class RecordWriter {
    private final byte[] content = new byte[MAX_CONTENT + 1];
    private RecordCipher cipher;
    private int filled;

    RecordWriter(RecordCipher cipher) {
        this.cipher = cipher;
    }

    long blocks() {
        return cipher.blocks();
    }

    /// Copies all of `data`, and returns the records that it filled.
    ByteBuf append(ByteBuf data, ByteBufAllocator allocator) {
        int left = data.readableBytes();
        int index = data.readerIndex();
        int full = (filled + left) / MAX_CONTENT;
        ByteBuf records = full == 0 ? Unpooled.EMPTY_BUFFER : allocator.ioBuffer(full * (MAX_CONTENT + OVERHEAD));
        while (left > 0) {
            int length = Math.min(left, MAX_CONTENT - filled);
            data.getBytes(index, content, filled, length);
            index += length;
            left -= length;
            filled += length;
            if (filled == MAX_CONTENT) {
                seal(ContentType.application_data, records);
            }
        }
        return records;
    }

    /// A record of what is waiting, if anything is.
    ByteBuf drain(ByteBufAllocator allocator) {
        return filled == 0
                ? Unpooled.EMPTY_BUFFER
                : seal(ContentType.application_data, allocator.ioBuffer(filled + OVERHEAD));
    }

    /// What is waiting, and then the alert.
    ByteBuf alert(short level, short description, ByteBufAllocator allocator) {
        return control(allocator, ContentType.alert, (byte) level, (byte) description);
    }

    /// What is waiting, and then a KeyUpdate, after which the next key is in use.
    ByteBuf updateKey(ByteBufAllocator allocator) {
        byte[] message = {HandshakeType.key_update, 0, 0, 1, KeyUpdateRequest.update_not_requested};
        ByteBuf records = control(allocator, ContentType.handshake, message);
        cipher = cipher.next();
        return records;
    }

    private ByteBuf control(ByteBufAllocator allocator, short type, byte... message) {
        ByteBuf records = allocator.ioBuffer(filled + message.length + 2 * OVERHEAD);
        if (filled > 0) {
            seal(ContentType.application_data, records);
        }
        System.arraycopy(message, 0, content, 0, message.length);
        filled = message.length;
        return seal(type, records);
    }

    private ByteBuf seal(short type, ByteBuf records) {
        byte[] record = Scratch.get();
        int length = cipher.seal(type, content, filled, record);
        filled = 0;
        return records.writeBytes(record, 0, length);
    }
}
