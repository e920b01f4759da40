package io.weft.nvme.auth;

import io.weft.nvme.keys.Hash;
import java.security.SecureRandom;
import java.util.concurrent.atomic.AtomicInteger;

/// A challenge value and its sequence number: C1 and S1 from the controller, or C2 and S2 from the host.
record Nonce(byte[] value, long sequence) {
    static final SecureRandom RANDOM = new SecureRandom();

    private static final AtomicInteger SEQUENCE = new AtomicInteger(RANDOM.nextInt());

    static Nonce next(Hash hash) {
        byte[] value = new byte[hash.length()];
        RANDOM.nextBytes(value);
        return new Nonce(value, Integer.toUnsignedLong(SEQUENCE.updateAndGet(last -> last == -1 ? 1 : last + 1)));
    }

    Nonce withoutRequest() {
        return new Nonce(value, 0);
    }

    boolean requestsResponse() {
        return sequence != 0;
    }
}
