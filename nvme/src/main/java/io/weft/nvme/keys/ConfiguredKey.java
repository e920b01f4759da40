package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.util.Optional;

/// A key as administrators handle it: `NVMeTLSkey-1:01:...:`. Its holder can derive the keys of every host.
public final class ConfiguredKey implements TlsKey {
    static final String PREFIX = "NVMeTLSkey-1";

    private final Interchange key;

    private ConfiguredKey(Interchange key) {
        this.key = key;
    }

    /// Reads one key. For the contents of a file or a Secret, see [KeyFile].
    ///
    /// @throws BadInputException if it is malformed
    public static ConfiguredKey parse(String text) {
        return new ConfiguredKey(Interchange.parse(text.strip(), PREFIX, Hash.SHA384));
    }

    public static ConfiguredKey generate() {
        return generate(Hash.SHA256);
    }

    public static ConfiguredKey generate(Hash hash) {
        if (hash == Hash.SHA512) {
            throw new BadInputException("a TLS key cannot use SHA-512; use SHA-256 or SHA-384");
        }
        return new ConfiguredKey(new Interchange(Optional.of(hash), Secret.random(hash.length())));
    }

    /// The hash that the key names or, if it names none, the one that suits its length.
    public Hash hash() {
        return key.transform().or(() -> Hash.withLength(key.secret().length())).orElseThrow();
    }

    /// False for a key of type `00`, which every host retains unchanged: one host's key is then everyone's.
    public boolean differsByHost() {
        return key.transform().isPresent();
    }

    public RetainedKey retain(Nqn host) {
        return retain(host, Derivation.SPEC);
    }

    public RetainedKey retain(Nqn host, Derivation derivation) {
        byte[] configured = key.secret().bytes();
        byte[] retained = differsByHost()
                ? derivation.derive(hash(), configured, "HostNQN", "", host.value(), configured.length)
                : configured;
        return new RetainedKey(host, hash(), derivation, new Secret(retained));
    }

    /// The key in the clear, in the interchange format.
    public String reveal() {
        return key.format(PREFIX);
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof ConfiguredKey that && key.equals(that.key);
    }

    @Override
    public int hashCode() {
        return key.hashCode();
    }

    @Override
    public String toString() {
        return "configured key (" + hash() + ")";
    }
}
