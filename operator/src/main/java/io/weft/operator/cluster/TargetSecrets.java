package io.weft.operator.cluster;

import static io.weft.nvme.text.Printable.quote;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.Secret;
import io.weft.crds.KeyOwner;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.operator.rotation.Generation;
import io.weft.operator.rotation.KeyRing;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeSet;

/// Keeps the Secrets from which one target loads its hosts' keys. Each line costs a derivation, so it remembers what it
/// has stored, and a host that joins costs only its own.
final class TargetSecrets {
    /// The API server's limit on the data of a Secret.
    private static final int MAX_BYTES = 1 << 20;

    /// The most that a line has besides NQNs: an identity's digest and a key of SHA-384, or two secrets of SHA-512.
    private static final int PSK_LINE = 170;

    private static final int DHCHAP_LINE = 210;

    /// The two kinds are apart because `nvme tls-key --import` knows only one.
    private enum File {
        KEYS("keys", 1),
        DHCHAP("dhchap-keys", 0);

        private final String dataKey;
        private final int hostField;

        File(String dataKey, int hostField) {
            this.dataKey = dataKey;
            this.hostField = hostField;
        }

        /// The names differ from Secret to Secret, so that a projected volume can hold them all.
        String in(int index) {
            return index == 0 ? dataKey : dataKey + "-" + index;
        }
    }

    /// @param ring what the lines were derived from; empty if somebody else, or an earlier process, wrote them
    private record Part(String version, KeyRing ring, List<Nqn> hosts) {
        static final Part MISSING = new Part("", KeyRing.EMPTY, List.of());
    }

    private record Edit(int index, List<Nqn> hosts, Map<String, String> files, boolean gains) {}

    private final Map<Integer, Part> parts = new HashMap<>();

    /// All that the last success rested on.
    private List<Object> settled = List.of();

    void store(KeyOwner owner, KeyRing ring, List<Nqn> hosts, KeySecrets secrets) {
        int count = Spread.countFor(owner);
        SortedMap<Integer, Secret> present = secrets.forTarget();
        catchUp(present);
        if (settled.equals(basis(ring, hosts, count))) {
            return;
        }
        List<List<Nqn>> spread = Spread.of(
                hosts,
                count,
                room(ring, hosts, owner.nqn()),
                index -> part(index).hosts());
        var edits = new ArrayList<Edit>();
        for (int index = 0; index < count; index++) {
            List<Nqn> wanted = spread.get(index);
            Part part = part(index);
            boolean needed = index == 0 || !wanted.isEmpty() || present.containsKey(index);
            if (needed && !(part.ring().equals(ring) && part.hosts().equals(wanted))) {
                Map<String, String> reusable =
                        part.ring().equals(ring) ? KeySecrets.dataOf(requireNonNull(present.get(index))) : Map.of();
                edits.add(edit(owner, ring, index, wanted, reusable));
            }
        }
        // A host that has to move is in its new Secret before it leaves the old.
        edits.sort(Comparator.comparing(Edit::gains).reversed());
        for (Edit edit : edits) {
            Secret stored = secrets.storeForTarget(edit.index(), edit.files());
            parts.put(edit.index(), new Part(stored.getMetadata().getResourceVersion(), ring, edit.hosts()));
        }
        present.tailMap(count).values().forEach(secrets::delete);
        parts.keySet().removeIf(index -> index >= count);
        settled = basis(ring, hosts, count);
    }

    private List<Object> basis(KeyRing ring, List<Nqn> hosts, int count) {
        return List.of(ring, hosts, count, Map.copyOf(parts));
    }

    private Part part(int index) {
        return parts.getOrDefault(index, Part.MISSING);
    }

    /// Reads the Secrets that are not as they were left.
    private void catchUp(Map<Integer, Secret> present) {
        parts.keySet().retainAll(present.keySet());
        present.forEach((index, secret) -> {
            String version = secret.getMetadata().getResourceVersion();
            if (!part(index).version().equals(version)) {
                parts.put(index, new Part(version, KeyRing.EMPTY, hostsIn(KeySecrets.dataOf(secret), index)));
            }
        });
    }

    private static List<Nqn> hostsIn(Map<String, String> data, int index) {
        var hosts = new TreeSet<Nqn>();
        for (File file : File.values()) {
            for (String name : byHost(data, file, index).keySet()) {
                try {
                    hosts.add(new Nqn(name));
                } catch (BadInputException notOurs) {
                    // The line goes when the Secret is written.
                }
            }
        }
        return List.copyOf(hosts);
    }

    private static Map<String, String> byHost(Map<String, String> data, File file, int index) {
        var lines = new HashMap<String, String>();
        data.getOrDefault(file.in(index), "").lines().forEach(line -> {
            String[] fields = line.split(" ", file.hostField + 2);
            if (fields.length > file.hostField) {
                lines.merge(fields[file.hostField], line + "\n", String::concat);
            }
        });
        return lines;
    }

    private Edit edit(KeyOwner owner, KeyRing ring, int index, List<Nqn> hosts, Map<String, String> reusable) {
        var files = new HashMap<String, String>();
        for (File file : File.values()) {
            Map<String, String> known = byHost(reusable, file, index);
            var text = new StringBuilder();
            for (Nqn host : hosts) {
                text.append(known.computeIfAbsent(host.value(), _ -> switch (file) {
                    case KEYS -> ring.psksFor(List.of(host), owner.nqn());
                    case DHCHAP -> ring.dhchapFor(List.of(host));
                }));
            }
            files.put(file.in(index), text.toString());
        }
        if (files.values().stream()
                        .mapToInt(text -> text.getBytes(UTF_8).length)
                        .sum()
                > MAX_BYTES) {
            throw new BadInputException("Secret " + quote(KeySecrets.targetName(owner, index))
                    + " would pass 1 MiB; allow more Secrets with the annotation " + Spread.ANNOTATION);
        }
        return new Edit(index, hosts, files, !Set.copyOf(part(index).hosts()).containsAll(hosts));
    }

    /// How many hosts are sure to fit in one Secret.
    private static int room(KeyRing ring, List<Nqn> hosts, Nqn subsystem) {
        int host = hosts.stream().mapToInt(TargetSecrets::length).max().orElse(0);
        int perHost = ring.generations().stream()
                .map(Generation::credentials)
                .mapToInt(it -> (it.tls().isPresent() ? host + length(subsystem) + PSK_LINE : 0)
                        + (it.dhchap().isEmpty() ? 0 : host + DHCHAP_LINE))
                .sum();
        return MAX_BYTES / Math.max(1, perHost);
    }

    private static int length(Nqn nqn) {
        return nqn.value().getBytes(UTF_8).length;
    }
}
