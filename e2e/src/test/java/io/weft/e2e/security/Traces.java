package io.weft.e2e.security;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.IdentityVersion;
import java.util.Arrays;
import java.util.Base64;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;

/// Recognises any piece of a key or of what is derived from it, in the forms in which programs print bytes.
final class Traces {
    /// Too long to come up by chance.
    private static final int PIECE = 16;

    private final Set<String> pieces = new HashSet<>();

    void add(ConfiguredKey key, List<Nqn> hosts, List<Nqn> subsystems) {
        addInterchange(key.reveal());
        for (Nqn host : hosts) {
            subsystems.forEach(subsystem -> addBytes(
                    key.retain(host).tlsPsk(subsystem, IdentityVersion.V1).secret()));
        }
    }

    void add(DhchapKeys keys, Nqn host) {
        addInterchange(keys.host().reveal());
        addInterchange(keys.boundTo(host).host().reveal());
        keys.controller().map(DhchapSecret::reveal).ifPresent(this::addInterchange);
    }

    /// The first piece in `text`, with what surrounds it.
    List<String> in(String text) {
        return IntStream.rangeClosed(0, text.length() - PIECE)
                .filter(at -> pieces.contains(text.substring(at, at + PIECE)))
                .limit(1)
                .mapToObj(at -> text.substring(Math.max(0, at - 200), at + PIECE))
                .toList();
    }

    private void addInterchange(String key) {
        String body = key.split(":", -1)[2];
        addText(body);
        addBytes(Base64.getDecoder().decode(body));
        // As a Secret's data holds it, without the prefix that all keys share.
        addText(Base64.getEncoder().encodeToString(key.getBytes(UTF_8)).substring(24));
    }

    private void addBytes(byte[] secret) {
        addText(Base64.getEncoder().encodeToString(secret));
        addText(HexFormat.of().formatHex(secret));
        addText(HexFormat.of().withUpperCase().formatHex(secret));
        addText(HexFormat.ofDelimiter(" ").formatHex(secret));
        addText(Arrays.toString(secret));
    }

    private void addText(String text) {
        IntStream.rangeClosed(0, text.length() - PIECE).forEach(at -> pieces.add(text.substring(at, at + PIECE)));
    }
}
