package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;

/// The form of a PSK identity.
public enum IdentityVersion {
    /// NVMe/TCP 1.0, and all that SPDK knows. Two keys of one host have the same identity.
    V0,
    /// The identity ends in a digest of the key.
    V1;

    public static IdentityVersion of(int number) {
        return switch (number) {
            case 0 -> V0;
            case 1 -> V1;
            default -> throw new BadInputException("there is no identity version " + number + "; use 1 or 0");
        };
    }

    public int number() {
        return this == V0 ? 0 : 1;
    }
}
