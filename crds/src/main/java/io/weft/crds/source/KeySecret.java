package io.weft.crds.source;

import static io.weft.nvme.text.Printable.quote;

import io.fabric8.kubernetes.api.model.Secret;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.KeyFile;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.keys.TlsPsk;
import java.util.Base64;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.stream.Collectors;

/// What an administrator put into a Secret: one configured key, or ready-made PSKs for single hosts. Its text form
/// shows no key.
public record KeySecret(List<TlsKey> keys) {
    /// The Secret's data key.
    public static final String DATA_KEY = "psk";

    /// Reads the Secret of that name.
    ///
    /// @throws BadInputException if it is missing or malformed
    public static KeySecret read(Resources resources, String name) {
        return value(resources, name, DATA_KEY, "weft key generate", KeySecret::parse);
    }

    /// Parses one value of a Secret, which `generator` is the command to make.
    static <T> T value(
            Resources resources, String name, String dataKey, String generator, BiFunction<byte[], String, T> parser) {
        String source = "Secret " + quote(name);
        String encoded = resources
                .get(Secret.class, name)
                .orElseThrow(() -> new BadInputException(
                        "%s does not exist; create it, with the output of '%s' under the data key '%s'"
                                .formatted(source, generator, dataKey)))
                .getData()
                .get(dataKey);
        if (encoded == null) {
            throw new BadInputException(source + " has no data key '" + dataKey + "'");
        }
        return parser.apply(Base64.getDecoder().decode(encoded), source);
    }

    public static KeySecret parse(byte[] content, String source) {
        List<TlsKey> keys = KeyFile.parse(content, source);
        if (keys.size() > 1 && keys.stream().anyMatch(ConfiguredKey.class::isInstance)) {
            throw new BadInputException(source + " holds " + keys.size()
                    + " keys; leave only the newest, and Weft keeps the old one for as long as it is needed");
        }
        return new KeySecret(keys);
    }

    /// The key with which `host` connects to `subsystem`, and which is of no use to another host.
    public Optional<TlsKey> forHost(Nqn host, Nqn subsystem, Derivation derivation) {
        return keys.stream()
                .filter(key -> !(key instanceof TlsPsk psk) || psk.identity().isBetween(host, subsystem))
                .findFirst()
                .map(key -> key instanceof ConfiguredKey configured ? configured.retain(host, derivation) : key);
    }

    /// The keys in the clear, as [#parse] reads them.
    public String reveal() {
        return keys.stream()
                .map(key -> key instanceof ConfiguredKey configured ? configured.reveal() : ((TlsPsk) key).reveal())
                .collect(Collectors.joining("\n"));
    }
}
