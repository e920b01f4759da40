package io.weft.nvme.keys;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.Optional;
import javax.crypto.KDF;
import javax.crypto.Mac;
import javax.crypto.spec.HKDFParameterSpec;
import javax.crypto.spec.SecretKeySpec;

/// The hash functions of NVMe security, under the numbers that keys, identities and DH-HMAC-CHAP give them.
public enum Hash {
    SHA256(1, 32),
    SHA384(2, 48),
    /// For DH-HMAC-CHAP only: no TLS cipher suite uses it.
    SHA512(3, 64);

    private final int id;
    private final int length;

    Hash(int id, int length) {
        this.id = id;
        this.length = length;
    }

    public static Optional<Hash> withId(int id) {
        return Arrays.stream(values()).filter(hash -> hash.id == id).findFirst();
    }

    static Optional<Hash> withLength(int length) {
        return Arrays.stream(values()).filter(hash -> hash.length == length).findFirst();
    }

    public int id() {
        return id;
    }

    /// The length of a digest in bytes.
    public int length() {
        return length;
    }

    /// The two digits that stand for this hash in text.
    String indicator() {
        return "0" + id;
    }

    public byte[] digest(byte[] message) {
        try {
            return MessageDigest.getInstance("SHA-" + length * Byte.SIZE).digest(message);
        } catch (GeneralSecurityException e) {
            throw missing(e);
        }
    }

    /// The HMAC of the concatenation of `parts`.
    public byte[] hmac(byte[] key, byte[]... parts) {
        try {
            Mac mac = Mac.getInstance("Hmac" + name());
            mac.init(new SecretKeySpec(key, mac.getAlgorithm()));
            for (byte[] part : parts) {
                mac.update(part);
            }
            return mac.doFinal();
        } catch (GeneralSecurityException e) {
            throw missing(e);
        }
    }

    /// HKDF-Expand-Label with an empty context (RFC 8446 7.1).
    public byte[] expandLabel(byte[] secret, String label, int outputLength) {
        return expand(secret, Derivation.SPEC.info(label, new byte[0], outputLength), outputLength);
    }

    /// HKDF-Extract with no salt.
    byte[] extract(byte[] key) {
        return hmac(new byte[length], key);
    }

    byte[] expand(byte[] secret, byte[] info, int outputLength) {
        try {
            return KDF.getInstance("HKDF-" + name())
                    .deriveData(HKDFParameterSpec.expandOnly(new SecretKeySpec(secret, "Generic"), info, outputLength));
        } catch (GeneralSecurityException e) {
            throw missing(e);
        }
    }

    /// The HMAC of `text` followed by the string with which NVMe ends such messages.
    byte[] hmacForFabrics(byte[] key, String text) {
        return hmac(key, (text + "NVMe-over-Fabrics").getBytes(UTF_8));
    }

    private IllegalStateException missing(GeneralSecurityException cause) {
        return new IllegalStateException("this JDK cannot compute " + this, cause);
    }
}
