package io.weft.nvme.auth;

import java.util.Arrays;
import java.util.Optional;
import org.bouncycastle.crypto.agreement.DHStandardGroups;
import org.bouncycastle.crypto.params.DHParameters;

/// The Diffie-Hellman groups of DH-HMAC-CHAP (RFC 7919), most preferred first.
public enum DhGroup {
    FFDHE3072(2),
    FFDHE4096(3),
    FFDHE2048(1),
    FFDHE6144(4),
    FFDHE8192(5),
    /// No exchange: plain challenge and response, which cannot generate a TLS key.
    NULL(0);

    final int id;

    DhGroup(int id) {
        this.id = id;
    }

    static Optional<DhGroup> withId(int id) {
        return Arrays.stream(values()).filter(group -> group.id == id).findFirst();
    }

    Optional<DHParameters> parameters() {
        return switch (this) {
            case FFDHE2048 -> Optional.of(DHStandardGroups.rfc7919_ffdhe2048);
            case FFDHE3072 -> Optional.of(DHStandardGroups.rfc7919_ffdhe3072);
            case FFDHE4096 -> Optional.of(DHStandardGroups.rfc7919_ffdhe4096);
            case FFDHE6144 -> Optional.of(DHStandardGroups.rfc7919_ffdhe6144);
            case FFDHE8192 -> Optional.of(DHStandardGroups.rfc7919_ffdhe8192);
            case NULL -> Optional.empty();
        };
    }
}
