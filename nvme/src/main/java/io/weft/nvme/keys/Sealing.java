package io.weft.nvme.keys;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.util.Base64;
import java.util.List;
import org.bouncycastle.crypto.hpke.HPKE;

/// Version 1 of a sealed key: HPKE (RFC 9180) in base mode with X25519, HKDF-SHA256 and AES-256-GCM. The envelope
/// holds the encapsulated key and then the ciphertext. The plaintext is a line of text whose first word gives its
/// kind.
final class Sealing {
    static final int KEY_BYTES = 32;
    static final int MAX_BYTES = 2048;

    private static final String RETAINED = "retained";
    private static final String PSK = "psk";
    private static final String DHCHAP = "dhchap";

    private Sealing() {}

    static HPKE hpke() {
        return new HPKE(HPKE.mode_base, HPKE.kem_X25519_SHA256, HPKE.kdf_HKDF_SHA256, HPKE.aead_AES_GCM256);
    }

    /// An NQN holds no blank, so no two pairs give the same bytes.
    static byte[] info(Nqn host, String context) {
        return ("weft-sealed-key-1 " + host + " " + context).getBytes(UTF_8);
    }

    static String encode(RetainedKey key) {
        return String.join(
                " ",
                RETAINED,
                key.hash().indicator(),
                key.derivation().toString(),
                Base64.getEncoder().encodeToString(key.secret().bytes()));
    }

    static String encode(TlsPsk psk) {
        return PSK + " " + psk.reveal();
    }

    static String encode(DhchapKeys keys) {
        return DHCHAP + " " + keys.reveal();
    }

    static DhchapKeys decodeDhchap(String plaintext) {
        if (!plaintext.startsWith(DHCHAP + " ")) {
            throw new BadInputException("the sealed key is not for DH-HMAC-CHAP");
        }
        return DhchapKeys.parseLine(plaintext.substring(DHCHAP.length() + 1));
    }

    static TlsKey decodeTlsKey(String plaintext, Nqn host) {
        if (plaintext.startsWith(PSK + " ")) {
            return TlsPsk.parse(plaintext.substring(PSK.length() + 1));
        }
        if (!plaintext.matches(RETAINED + " 0[12] \\S+ ([A-Za-z0-9+/]{43}=|[A-Za-z0-9+/]{64})")) {
            throw new BadInputException("the sealed key is not a TLS key that this version of Weft knows");
        }
        List<String> fields = List.of(plaintext.split(" ", -1));
        return new RetainedKey(
                host,
                Hash.withId(Integer.parseInt(fields.get(1))).orElseThrow(),
                Derivation.parse(fields.get(2)),
                new Secret(Base64.getDecoder().decode(fields.get(3))));
    }
}
