package io.weft.nvme.auth;

import java.util.Arrays;

/// One side ends a transaction, and owes the other a failure message.
final class Refusal extends Exception {
    /// The Reason Code Explanations.
    enum Reason {
        FAILED(1, "the secrets do not match"),
        PROTOCOL_UNUSABLE(2, "it does not offer DH-HMAC-CHAP"),
        CONCATENATION_MISMATCH(3, "the two sides disagree on secure channel concatenation"),
        HASH_UNUSABLE(4, "the two sides have no hash in common"),
        GROUP_UNUSABLE(5, "the two sides have no Diffie-Hellman group in common"),
        INCORRECT_PAYLOAD(6, "a message is malformed"),
        INCORRECT_MESSAGE(7, "a message is out of place");

        final int code;
        private final String text;

        Reason(int code, String text) {
            this.code = code;
            this.text = text;
        }

        static String describe(int code) {
            return Arrays.stream(values())
                    .filter(reason -> reason.code == code)
                    .map(reason -> reason.text)
                    .findFirst()
                    .orElse("reason %02Xh".formatted(code));
        }
    }

    final Reason reason;

    Refusal(Reason reason) {
        this(reason, reason.text);
    }

    Refusal(Reason reason, String message) {
        super(message);
        this.reason = reason;
    }

    static void unless(boolean condition, Reason reason) throws Refusal {
        if (!condition) {
            throw new Refusal(reason);
        }
    }
}
