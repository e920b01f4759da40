package io.weft.nvme.auth;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.Nqn;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.TlsPsk;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Optional;

/// What both sides know once the key exchange is done, and the values that follow from it.
record Transcript(int transaction, Purpose purpose, Hash hash, Optional<byte[]> sessionKey, Nqn host, Nqn subsystem) {
    /// R1.
    byte[] hostResponse(DhchapSecret secret, Nonce controllerNonce) {
        return response(secret, controllerNonce, "HostHost", host, subsystem);
    }

    /// R2.
    byte[] controllerResponse(DhchapSecret secret, Nonce hostNonce) {
        return response(secret, hostNonce, "Controller", subsystem, host);
    }

    TlsPsk generatedPsk(Nonce controllerNonce, Nonce hostNonce) {
        byte[] key = hash.hmac(sessionKey.orElseThrow(), controllerNonce.value(), hostNonce.value());
        return TlsPsk.generated(key, hash, host, subsystem);
    }

    private byte[] response(DhchapSecret secret, Nonce nonce, String role, Nqn prover, Nqn verifier) {
        byte[] augmented = sessionKey.map(key -> hash.hmac(key, nonce.value())).orElse(nonce.value());
        byte[] numbers = ByteBuffer.allocate(Integer.BYTES + Short.BYTES + 1)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putInt((int) nonce.sequence())
                .putShort((short) transaction)
                .put((byte) purpose.code)
                .array();
        return secret.sign(prover, hash, augmented, numbers, (role + prover + "\0" + verifier).getBytes(UTF_8));
    }
}
