package io.weft.operator.rotation;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.crds.source.KeySecret;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.IdentityVersion;
import java.time.DateTimeException;
import java.time.Instant;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;

/// The generations that are still accepted, oldest first. It is stored in a Secret of its own, because an edit to the
/// administrator's Secret destroys the key that volumes are running on.
public record KeyRing(List<Generation> generations) {
    public static final KeyRing EMPTY = new KeyRing(List.of());

    private static final String VERSION_KEY = "version";
    private static final String VERSION = "1";
    private static final String GENERATION = "generation-";

    public KeyRing {
        generations = generations.stream()
                .sorted(Comparator.comparingLong(Generation::number))
                .toList();
    }

    public boolean isEmpty() {
        return generations.isEmpty();
    }

    public Generation newest() {
        return generations.getLast();
    }

    public List<Long> numbers() {
        return generations.stream().map(Generation::number).toList();
    }

    /// The lines that `nvme tls-key --import` and Weft's servers read. Older generations come first: where two
    /// have one identity, as in version 0, a keyring keeps the last.
    public String forTarget(Collection<Nqn> hosts, Nqn subsystem) {
        return hosts.stream()
                .flatMap(host ->
                        generations.stream().flatMap(generation -> generation.forTarget(host, subsystem).stream()))
                .map(psk -> psk.reveal() + "\n")
                .distinct()
                .collect(Collectors.joining());
    }

    /// The data of the ring's Secret, in the clear. A generation is a line of `TIME VERSION DERIVATION`, then its
    /// keys.
    public Map<String, String> reveal() {
        var data = new TreeMap<>(Map.of(VERSION_KEY, VERSION));
        for (Generation it : generations) {
            data.put(
                    GENERATION + it.number(),
                    "%s %d %s\n%s\n"
                            .formatted(
                                    it.since(),
                                    it.version().number(),
                                    it.derivation(),
                                    it.secret().reveal()));
        }
        return data;
    }

    /// Reads what [#reveal] wrote.
    ///
    /// @throws BadInputException if a later release wrote it, or it is damaged
    public static KeyRing parse(Map<String, String> data, String source) {
        String version = data.getOrDefault(VERSION_KEY, "");
        if (!version.equals(VERSION) && version.matches("[0-9]+")) {
            throw new BadInputException(source + " was written by a later release; upgrade Weft");
        }
        try {
            return new KeyRing(data.entrySet().stream()
                    .filter(entry -> !entry.getKey().equals(VERSION_KEY))
                    .map(entry -> generation(entry.getKey(), entry.getValue(), source))
                    .toList());
        } catch (IllegalArgumentException | IndexOutOfBoundsException | DateTimeException e) {
            // No cause: its message may quote a key.
            throw new BadInputException(
                    source + " is damaged; restore it, or delete it to start again from the current key");
        }
    }

    private static Generation generation(String name, String text, String source) {
        String[] fields = text.split("[ \n]", 4);
        return new Generation(
                Long.parseLong(name.substring(GENERATION.length())),
                Instant.parse(fields[0]),
                KeySecret.parse(fields[3].getBytes(UTF_8), source),
                IdentityVersion.of(Integer.parseInt(fields[1])),
                Derivation.parse(fields[2]));
    }
}
