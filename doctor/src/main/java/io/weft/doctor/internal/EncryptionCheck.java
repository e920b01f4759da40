package io.weft.doctor.internal;

import io.weft.csi.mount.internal.Cryptsetup;
import io.weft.doctor.Finding;
import io.weft.doctor.Finding.Result;
import java.io.IOException;

/// Whether a machine can open encrypted volumes. That it cannot is no failure, because plain ones work without.
public final class EncryptionCheck {
    private EncryptionCheck() {}

    public static Finding ofThisMachine() throws IOException {
        return Cryptsetup.obstacle()
                .map(obstacle ->
                        new Finding(Result.WARNING, "encryption", "encrypted volumes are refused: " + obstacle))
                .orElseGet(() -> new Finding(Result.OK, "encryption", "dm-crypt"));
    }
}
