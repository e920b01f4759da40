package io.weft.nvme.tls;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.security.GeneralSecurityException;
import javax.crypto.Cipher;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.tls.ContentType;

/// Protects the records of one direction under one traffic secret (RFC 8446 5.2, 5.3 and 7.3).
///
/// It works between two arrays because that is the JDK's fast path: direct buffers are copied through temporary arrays,
/// and decryption in place misses the fused AES-GCM intrinsic.
final class RecordCipher {
    static final int HEADER_BYTES = 5;
    static final int MAX_CONTENT = 1 << 14;
    static final int TAG_BYTES = 16;
    /// The header, the content type and the tag.
    static final int OVERHEAD = HEADER_BYTES + 1 + TAG_BYTES;
    static final int MAX_RECORD = HEADER_BYTES + MAX_CONTENT + 256;

    /// RFC 8446 5.5 allows 2^24.5 full records. The analysis behind it counts AES blocks, one more for each record, so
    /// small records are charged for what they hold.
    static final long SAFE_BLOCKS = (long) Math.pow(2, 34.5);

    private static final int BLOCK_BYTES = 16;
    private static final int NONCE_BYTES = 12;
    private static final int SEQUENCE_OFFSET = NONCE_BYTES - Long.BYTES;
    private static final int LEGACY_VERSION = 3;
    private static final VarHandle LONG = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);

    private final CipherSuite suite;
    private final byte[] secret;
    private final SecretKeySpec key;
    private final byte[] nonce;
    private final long nonceMask;
    private final Cipher cipher;
    private long sequence;
    private long blocks;

    RecordCipher(CipherSuite suite, byte[] trafficSecret) {
        this.suite = suite;
        secret = trafficSecret;
        key = new SecretKeySpec(suite.hash.expandLabel(secret, "key", suite.keyBytes), "AES");
        nonce = suite.hash.expandLabel(secret, "iv", NONCE_BYTES);
        nonceMask = (long) LONG.get(nonce, SEQUENCE_OFFSET);
        try {
            cipher = Cipher.getInstance("AES/GCM/NoPadding");
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("this JDK has no AES-GCM", e);
        }
    }

    /// The cipher that follows a KeyUpdate (RFC 8446 7.2).
    RecordCipher next() {
        return new RecordCipher(suite, suite.hash.expandLabel(secret, "traffic upd", suite.hash.length()));
    }

    /// How much this key has protected, to compare with [#SAFE_BLOCKS].
    long blocks() {
        return blocks;
    }

    /// The length of a whole record, from its header.
    static int lengthOf(byte[] record) {
        return HEADER_BYTES + ((record[3] & 0xff) << Byte.SIZE | (record[4] & 0xff));
    }

    /// Makes a record of the first `length` bytes of `content`, which must have room for one more.
    ///
    /// @return the length of the record
    int seal(short type, byte[] content, int length, byte[] record) {
        int protectedLength = length + OVERHEAD - HEADER_BYTES;
        record[0] = ContentType.application_data;
        record[1] = LEGACY_VERSION;
        record[2] = LEGACY_VERSION;
        record[3] = (byte) (protectedLength >> Byte.SIZE);
        record[4] = (byte) protectedLength;
        content[length] = (byte) type;
        try {
            begin(Cipher.ENCRYPT_MODE, record, protectedLength);
            return HEADER_BYTES + cipher.doFinal(content, 0, length + 1, record, HEADER_BYTES);
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("AES-GCM refused to encrypt", e);
        }
    }

    /// Checks and decrypts a record.
    ///
    /// @return the length of the content with its type and padding
    int open(byte[] record, byte[] content) throws GeneralSecurityException {
        int protectedLength = lengthOf(record) - HEADER_BYTES;
        begin(Cipher.DECRYPT_MODE, record, protectedLength);
        return cipher.doFinal(record, HEADER_BYTES, protectedLength, content, 0);
    }

    private void begin(int mode, byte[] record, int protectedLength) throws GeneralSecurityException {
        LONG.set(nonce, SEQUENCE_OFFSET, nonceMask ^ sequence++);
        blocks += Math.ceilDiv(protectedLength, BLOCK_BYTES);
        cipher.init(mode, key, new GCMParameterSpec(TAG_BYTES * Byte.SIZE, nonce));
        cipher.updateAAD(record, 0, HEADER_BYTES);
    }
}
