package io.weft.nvme.tls;

import org.bouncycastle.tls.NamedGroup;

/// The groups for the ephemeral key exchange that every handshake includes, most preferred first.
public enum KeyExchangeGroup {
    X25519(NamedGroup.x25519),
    SECP384R1(NamedGroup.secp384r1),
    SECP256R1(NamedGroup.secp256r1),
    FFDHE3072(NamedGroup.ffdhe3072);

    final int code;

    KeyExchangeGroup(int code) {
        this.code = code;
    }
}
