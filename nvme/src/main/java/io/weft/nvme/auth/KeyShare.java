package io.weft.nvme.auth;

import static io.weft.nvme.auth.Refusal.Reason.INCORRECT_PAYLOAD;

import io.weft.nvme.keys.Hash;
import java.math.BigInteger;
import java.util.Optional;
import org.bouncycastle.crypto.AsymmetricCipherKeyPair;
import org.bouncycastle.crypto.agreement.DHBasicAgreement;
import org.bouncycastle.crypto.generators.DHBasicKeyPairGenerator;
import org.bouncycastle.crypto.params.DHKeyGenerationParameters;
import org.bouncycastle.crypto.params.DHParameters;
import org.bouncycastle.crypto.params.DHPublicKeyParameters;
import org.bouncycastle.util.BigIntegers;

/// One side's half of an ephemeral Diffie-Hellman exchange. Values are big-endian and as long as the modulus.
final class KeyShare {
    private final Optional<AsymmetricCipherKeyPair> pair;

    KeyShare(DhGroup group) {
        pair = group.parameters().map(parameters -> {
            var generator = new DHBasicKeyPairGenerator();
            generator.init(new DHKeyGenerationParameters(Nonce.RANDOM, parameters));
            return generator.generateKeyPair();
        });
    }

    /// Empty for the NULL group.
    byte[] publicValue() {
        return pair.map(keys -> (DHPublicKeyParameters) keys.getPublic())
                .map(key -> bytes(key.getY(), key.getParameters()))
                .orElse(new byte[0]);
    }

    /// Ks, the hash of the shared value; none for the NULL group.
    Optional<byte[]> sessionKey(Hash hash, byte[] peerValue) throws Refusal {
        Refusal.unless(peerValue.length == publicValue().length, INCORRECT_PAYLOAD);
        try {
            return pair.map(keys -> {
                DHParameters group = ((DHPublicKeyParameters) keys.getPublic()).getParameters();
                var agreement = new DHBasicAgreement();
                agreement.init(keys.getPrivate());
                var peer = new DHPublicKeyParameters(new BigInteger(1, peerValue), group);
                return hash.digest(bytes(agreement.calculateAgreement(peer), group));
            });
        } catch (IllegalArgumentException outsideTheGroup) {
            throw new Refusal(INCORRECT_PAYLOAD, "the Diffie-Hellman value is not in its group");
        }
    }

    private static byte[] bytes(BigInteger value, DHParameters group) {
        return BigIntegers.asUnsignedByteArray(BigIntegers.getUnsignedByteLength(group.getP()), value);
    }
}
