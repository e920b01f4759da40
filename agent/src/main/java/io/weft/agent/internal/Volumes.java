package io.weft.agent.internal;

import static java.util.Objects.requireNonNull;

import io.weft.agent.internal.Exporter.Namespace;
import io.weft.agent.internal.Pool.Volume;
import io.weft.csi.rpc.Calls;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/// The pool's volumes, and the namespace that each has. A change is made by one call, whatever their number.
final class Volumes {
    private static final String FILE = "namespaces";

    /// @param last the NSID that was given last. They go round, so that a host which has missed a deletion does not
    ///     find another volume under the old number.
    record Numbers(int last, Map<UUID, Integer> nsids) {}

    private final Pool pool;
    private final Exporter exporter;
    private final StateFolder state;
    private Numbers numbers;
    private Map<UUID, Volume> known = new HashMap<>();
    private Set<Integer> strangers = Set.of();

    Volumes(Pool pool, Exporter exporter, StateFolder state) {
        this.pool = pool;
        this.exporter = exporter;
        this.state = state;
        numbers = state.read(FILE, Numbers.class).orElse(new Numbers(0, Map.of()));
    }

    int count() {
        return known.size();
    }

    /// Exports every volume of the pool, under the NSID that it had. It removes nothing.
    void repair(Consumer<String> trouble) throws IOException {
        known = new HashMap<>(pool.list());
        List<Namespace> namespaces = exporter.namespaces();
        var nsids = new HashMap<>(numbers.nsids());
        var serving = new HashSet<UUID>();
        var others = new HashSet<Integer>();
        for (Namespace namespace : namespaces) {
            nsids.values().remove(namespace.nsid());
            if (known.containsKey(namespace.id()) || numbers.nsids().containsKey(namespace.id())) {
                nsids.put(namespace.id(), namespace.nsid());
            } else {
                others.add(namespace.nsid());
            }
            if (namespace.serving()) {
                serving.add(namespace.id());
            }
        }
        strangers = others;
        store(new Numbers(numbers.last(), nsids));
        nsids.keySet().stream()
                .filter(id -> !known.containsKey(id))
                .forEach(id ->
                        trouble.accept("volume " + id + " has gone from the pool; restore it, or delete its claim"));
        for (var volume : known.entrySet()) {
            try {
                if (!volume.getValue().snapshot() && !serving.contains(volume.getKey())) {
                    exporter.export(nsidFor(volume.getKey()), volume.getKey());
                }
            } catch (IOException e) {
                trouble.accept("volume " + volume.getKey() + ": " + Calls.describe(e));
            }
        }
    }

    /// What was known at the last repair or change.
    Optional<Volume> remembered(UUID id) {
        return Optional.ofNullable(known.get(id));
    }

    /// The same, but it asks the pool before it says no.
    Optional<Volume> find(UUID id) throws IOException {
        if (!known.containsKey(id)) {
            known = new HashMap<>(pool.list());
        }
        return remembered(id);
    }

    boolean hasFreeNumber() {
        return numbers.nsids().size() + strangers.size() < Exporter.MAX_NSID;
    }

    Volume create(UUID id, long bytes, Optional<UUID> source, boolean snapshot) throws IOException {
        if (!known.containsKey(id)) {
            if (source.isPresent()) {
                pool.copy(source.get(), id, snapshot);
            } else {
                pool.create(id, bytes);
            }
            known.put(
                    id,
                    new Volume(
                            source.flatMap(this::remembered).map(Volume::bytes).orElse(bytes), snapshot));
        }
        if (!snapshot) {
            grow(id, bytes);
            exporter.export(nsidFor(id), id);
        }
        return requireNonNull(known.get(id));
    }

    /// Tells the hosts even if the volume was large enough, since a kill may have come between the two steps.
    void grow(UUID id, long bytes) throws IOException {
        if (requireNonNull(known.get(id)).bytes() < bytes) {
            pool.grow(id, bytes);
            known.put(id, new Volume(bytes, false));
        }
        Integer nsid = numbers.nsids().get(id);
        if (nsid != null) {
            exporter.resize(nsid);
        }
    }

    void delete(UUID id) throws IOException {
        var nsids = new HashMap<>(numbers.nsids());
        Integer nsid = nsids.remove(id);
        if (nsid != null) {
            exporter.unexport(nsid, id);
            store(new Numbers(numbers.last(), nsids));
        }
        if (find(id).isPresent()) {
            pool.delete(id);
            known.remove(id);
        }
    }

    private int nsidFor(UUID id) throws IOException {
        Integer given = numbers.nsids().get(id);
        if (given != null) {
            return given;
        }
        Set<Integer> taken = Set.copyOf(numbers.nsids().values());
        int nsid = IntStream.range(0, Exporter.MAX_NSID)
                .map(step -> (numbers.last() + step) % Exporter.MAX_NSID + 1)
                .filter(candidate -> !taken.contains(candidate) && !strangers.contains(candidate))
                .findFirst()
                .orElseThrow(() ->
                        new IOException("the subsystem has " + Exporter.MAX_NSID + " namespaces, the most it can"));
        var nsids = new HashMap<>(numbers.nsids());
        nsids.put(id, nsid);
        store(new Numbers(nsid, nsids));
        return nsid;
    }

    private void store(Numbers next) throws IOException {
        if (!next.equals(numbers)) {
            state.write(FILE, next);
            numbers = next;
        }
    }
}
