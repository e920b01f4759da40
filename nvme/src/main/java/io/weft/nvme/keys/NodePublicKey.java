package io.weft.nvme.keys;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import org.bouncycastle.crypto.InvalidCipherTextException;
import org.bouncycastle.crypto.hpke.HPKE;
import org.bouncycastle.util.Arrays;

/// What a node publishes so that keys can be sealed to it. Only its [NodeKeyPair] opens them, and only under the same
/// host NQN and context. Sealing one key twice gives two different texts.
///
/// @param text the published form, `weft-public-key-1:BASE64`
public record NodePublicKey(String text) {
    /// Reads a published key.
    ///
    /// @throws BadInputException if the text is malformed or of a newer version
    public NodePublicKey {
        byte[] _ = decode(text);
    }

    /// Seals a key for its own host.
    ///
    /// @param context what the key is for, such as a subsystem and a generation
    public String seal(RetainedKey key, String context) {
        return seal(Sealing.encode(key), key.host(), context);
    }

    public String seal(TlsPsk psk, String context) {
        return seal(Sealing.encode(psk), psk.identity().host(), context);
    }

    /// Seals `keys` after binding them to `host`, so that the node learns no other host's.
    public String seal(DhchapKeys keys, Nqn host, String context) {
        return seal(Sealing.encode(keys.boundTo(host)), host, context);
    }

    private String seal(String plaintext, Nqn host, String context) {
        HPKE hpke = Sealing.hpke();
        try {
            byte[][] ciphertextAndKey = hpke.seal(
                    hpke.deserializePublicKey(decode(text)),
                    Sealing.info(host, context),
                    new byte[0],
                    plaintext.getBytes(UTF_8),
                    null,
                    null,
                    null);
            return Envelope.SEALED_KEY.wrap(Arrays.concatenate(ciphertextAndKey[1], ciphertextAndKey[0]));
        } catch (InvalidCipherTextException | IllegalStateException e) {
            throw new BadInputException("the public key of " + host + " is not a usable X25519 key", e);
        }
    }

    private static byte[] decode(String text) {
        return Envelope.PUBLIC_KEY.unwrap(text, Sealing.KEY_BYTES, Sealing.KEY_BYTES);
    }

    @Override
    public String toString() {
        return text;
    }
}
