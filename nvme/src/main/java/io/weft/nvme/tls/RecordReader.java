package io.weft.nvme.tls;

import static io.weft.nvme.tls.RecordCipher.HEADER_BYTES;
import static io.weft.nvme.tls.RecordCipher.MAX_CONTENT;
import static io.weft.nvme.tls.RecordCipher.MAX_RECORD;
import static io.weft.nvme.tls.RecordCipher.OVERHEAD;

import io.netty.buffer.ByteBuf;
import java.io.IOException;
import java.security.GeneralSecurityException;
import org.bouncycastle.tls.AlertDescription;
import org.bouncycastle.tls.ContentType;
import org.bouncycastle.tls.HandshakeType;
import org.bouncycastle.tls.KeyUpdateRequest;
import org.bouncycastle.tls.TlsFatalAlert;
import org.bouncycastle.tls.TlsFatalAlertReceived;

/// Turns the bytes that follow a handshake into application data. No byte comes out before its record is verified.
final class RecordReader {
    private static final int MESSAGE_HEADER_BYTES = 4;
    private static final int MESSAGE_LENGTH_MASK = 0xff_ffff;
    private static final int KEY_UPDATE_HEADER = HandshakeType.key_update << 24 | 1;

    private final byte[] record = new byte[MAX_RECORD];
    private RecordCipher cipher;
    private int filled;
    private boolean updateRequested;

    // A handshake message may span records: its type and length so far, and how many of its bytes have come.
    private int messageHeader;
    private int messageBytes;

    RecordReader(RecordCipher cipher) {
        this.cipher = cipher;
    }

    long blocks() {
        return cipher.blocks();
    }

    /// The most that [#read] can make of `in`.
    int maxOutput(ByteBuf in) {
        return filled + in.readableBytes();
    }

    /// Whether the peer has asked for a KeyUpdate since the last call.
    boolean takeUpdateRequest() {
        boolean requested = updateRequested;
        updateRequested = false;
        return requested;
    }

    /// Consumes `in`, and appends the data of each record that it completes to `out`.
    ///
    /// @throws TlsFatalAlert with the alert to send, if the peer broke the rules
    /// @throws TlsFatalAlertReceived if the peer ended the session, even if politely
    void read(ByteBuf in, ByteBuf out) throws IOException {
        while (fill(in, HEADER_BYTES) && fill(in, checkedLength())) {
            filled = 0;
            open(out);
        }
    }

    private boolean fill(ByteBuf in, int target) {
        int length = Math.min(target - filled, in.readableBytes());
        if (length > 0) {
            in.readBytes(record, filled, length);
            filled += length;
        }
        return filled >= target;
    }

    private int checkedLength() throws TlsFatalAlert {
        if (record[0] != ContentType.application_data) {
            throw new TlsFatalAlert(AlertDescription.unexpected_message, "the peer sent unencrypted data");
        }
        int length = RecordCipher.lengthOf(record);
        if (length > MAX_RECORD) {
            throw tooLong();
        }
        if (length < OVERHEAD) {
            throw new TlsFatalAlert(AlertDescription.decode_error, "a record is too short");
        }
        return length;
    }

    private void open(ByteBuf out) throws IOException {
        byte[] content = Scratch.get();
        int length;
        try {
            length = cipher.open(record, content) - 1;
        } catch (GeneralSecurityException e) {
            throw new TlsFatalAlert(AlertDescription.bad_record_mac, "a record was forged or damaged", e);
        }
        if (length > MAX_CONTENT) {
            throw tooLong();
        }
        while (length > 0 && content[length] == 0) {
            length--;
        }
        int type = content[length];
        if (type == ContentType.application_data && messageBytes == 0) {
            out.writeBytes(content, 0, length);
        } else if (type == ContentType.handshake && length > 0) {
            readMessages(content, length);
        } else if (type == ContentType.alert && length == 2) {
            throw new TlsFatalAlertReceived((short) Byte.toUnsignedInt(content[1]));
        } else {
            throw new TlsFatalAlert(AlertDescription.unexpected_message, "a record has unexpected content");
        }
    }

    /// Two messages may follow a handshake. Tickets are skipped, since NVMe/TCP does not resume sessions.
    private void readMessages(byte[] content, int length) throws TlsFatalAlert {
        for (int index = 0; index < length; index++) {
            int next = Byte.toUnsignedInt(content[index]);
            if (++messageBytes <= MESSAGE_HEADER_BYTES) {
                messageHeader = messageHeader << Byte.SIZE | next;
            }
            if (messageBytes < MESSAGE_HEADER_BYTES) {
                continue;
            }
            if (messageHeader != KEY_UPDATE_HEADER && messageHeader >>> 24 != HandshakeType.new_session_ticket) {
                throw new TlsFatalAlert(AlertDescription.unexpected_message, "a handshake message is out of place");
            }
            if (messageBytes == MESSAGE_HEADER_BYTES + (messageHeader & MESSAGE_LENGTH_MASK)) {
                messageBytes = 0;
                if (messageHeader == KEY_UPDATE_HEADER) {
                    updateKey(next, index == length - 1);
                }
            }
        }
    }

    private void updateKey(int request, boolean endsRecord) throws TlsFatalAlert {
        if (!endsRecord) {
            throw new TlsFatalAlert(AlertDescription.unexpected_message, "a KeyUpdate does not end its record");
        }
        if (request > KeyUpdateRequest.update_requested) {
            throw new TlsFatalAlert(AlertDescription.illegal_parameter, "a KeyUpdate is malformed");
        }
        cipher = cipher.next();
        updateRequested |= request == KeyUpdateRequest.update_requested;
    }

    private static TlsFatalAlert tooLong() {
        return new TlsFatalAlert(AlertDescription.record_overflow, "a record is too long");
    }
}
