package io.weft.operator.rotation;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.crds.source.Credentials;
import io.weft.crds.source.KeySecret;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.TlsPsk;
import java.time.DateTimeException;
import java.time.Instant;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.stream.Collectors;

/// The generations that are still accepted, oldest first. It is stored in a Secret of its own, because an edit to the
/// administrator's Secret destroys the key that volumes are running on.
public record KeyRing(List<Generation> generations) {
    public static final KeyRing EMPTY = new KeyRing(List.of());

    private static final String VERSION_KEY = "version";
    private static final String VERSION = "1";
    private static final String GENERATION = "generation-";
    private static final String PSK = ".psk";
    private static final String DHCHAP = ".dhchap";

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
    public String psksFor(Collection<Nqn> hosts, Nqn subsystem) {
        return lines(hosts, (host, it) -> it.pskFor(host, subsystem).map(TlsPsk::reveal));
    }

    /// The hosts' DH-HMAC-CHAP secrets, in the same order. A target challenges every host that it has a secret
    /// for, so once the newest generation has none they all go, or it could never be seen to work.
    public String dhchapFor(Collection<Nqn> hosts) {
        return newest().credentials().dhchap().isEmpty()
                ? ""
                : lines(
                        hosts,
                        (host, it) -> DhchapKeys.forHost(it.dhchap(), host).map(DhchapKeys::reveal));
    }

    private String lines(Collection<Nqn> hosts, BiFunction<Nqn, Credentials, Optional<String>> line) {
        return hosts.stream()
                .flatMap(host -> generations.stream().flatMap(it -> line.apply(host, it.credentials()).stream()))
                .distinct()
                .map(text -> text + "\n")
                .collect(Collectors.joining());
    }

    /// The data of the ring's Secret, in the clear. `generation-N` is `TIME VERSION DERIVATION`, and
    /// `generation-N.psk` and `generation-N.dhchap` are as in the administrator's Secrets.
    public Map<String, String> reveal() {
        var data = new TreeMap<>(Map.of(VERSION_KEY, VERSION));
        for (Generation generation : generations) {
            String name = GENERATION + generation.number();
            Credentials it = generation.credentials();
            data.put(name, "%s %d %s".formatted(generation.since(), it.version().number(), it.derivation()));
            it.tls().ifPresent(keys -> data.put(name + PSK, keys.reveal()));
            if (!it.dhchap().isEmpty()) {
                data.put(
                        name + DHCHAP,
                        it.dhchap().stream().map(DhchapKeys::reveal).collect(Collectors.joining("\n")));
            }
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
            return new KeyRing(data.keySet().stream()
                    .filter(name -> !name.equals(VERSION_KEY))
                    .map(name -> name.replaceFirst("[.].*", ""))
                    .distinct()
                    .map(name -> generation(name, data, source))
                    .toList());
        } catch (IllegalArgumentException | IndexOutOfBoundsException | DateTimeException e) {
            // No cause: its message may quote a key.
            throw new BadInputException(
                    source + " is damaged; restore it, or delete it to start again from the current key");
        }
    }

    private static Generation generation(String name, Map<String, String> data, String source) {
        String[] fields = data.getOrDefault(name, "").strip().split(" ", 3);
        Function<String, Optional<byte[]>> part =
                suffix -> Optional.ofNullable(data.get(name + suffix)).map(text -> text.getBytes(UTF_8));
        return new Generation(
                Long.parseLong(name.substring(GENERATION.length())),
                Instant.parse(fields[0]),
                new Credentials(
                        part.apply(PSK).map(keys -> KeySecret.parse(keys, source)),
                        IdentityVersion.of(Integer.parseInt(fields[1])),
                        Derivation.parse(fields[2]),
                        part.apply(DHCHAP)
                                .map(keys -> DhchapKeys.parse(keys, source))
                                .orElse(List.of())));
    }
}
