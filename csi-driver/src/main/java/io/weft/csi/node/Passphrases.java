package io.weft.csi.node;

import io.weft.csi.mount.internal.Passphrase;
import io.weft.csi.volume.Parameters;
import io.weft.nvme.BadInputException;
import java.util.Map;
import java.util.Optional;

/// What the node-stage Secret of an encrypted volume says.
///
/// @param previous the one that the header may have instead, and is to lose
record Passphrases(Passphrase current, Optional<Passphrase> previous) {
    static final String CURRENT = "passphrase";
    static final String PREVIOUS = "previousPassphrase";

    /// Empty for a plain volume.
    static Optional<Passphrases> of(Parameters parameters, Map<String, String> secret) {
        String value = secret.get(CURRENT);
        if (!parameters.encrypted()) {
            if (value != null) {
                throw new BadInputException(
                        "the volume has a passphrase but lacks encrypted: \"true\", so it would be used in the clear; add the one or remove the other");
            }
            return Optional.empty();
        }
        if (value == null) {
            throw new BadInputException("the volume is encrypted, and needs a node-stage Secret with the key '"
                    + CURRENT + "'; see docs/encryption.md");
        }
        var current = Passphrase.fromSecret(CURRENT, value);
        return Optional.of(new Passphrases(
                current,
                Optional.ofNullable(secret.get(PREVIOUS))
                        .filter(text -> !text.isEmpty())
                        .map(text -> Passphrase.fromSecret(PREVIOUS, text))
                        .filter(previous -> !previous.equals(current))));
    }
}
