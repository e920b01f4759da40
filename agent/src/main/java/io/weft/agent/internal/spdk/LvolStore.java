package io.weft.agent.internal.spdk;

import static java.util.Map.entry;

import com.fasterxml.jackson.databind.JsonNode;
import io.weft.agent.internal.Pool;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.math.BigInteger;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.Collectors;

/// The thin logical volumes of an lvstore.
///
/// SPDK clones only snapshots, renames none, and deletes none that has two clones. So a volume is cloned through a
/// base, which is a snapshot of the agent's own. What is deleted is first only marked, in the store itself: a volume by
/// a new name, and a snapshot by an empty volume that is named after it. It goes when nothing stands in the way.
final class LvolStore implements Pool {
    private static final int MIB = 1 << 20;
    private static final String BASE = "base-";
    private static final String GONE = "gone-";

    private static final Duration MERGE_PATIENCE = Duration.ofSeconds(10);

    /// @param name without the prefix
    private record Lvol(String name, Volume volume, int clones) {}

    private interface Change {
        void make() throws IOException;
    }

    private final Rpc rpc;
    private final String name;
    private final String prefix;

    /// While a snapshot is merged into its clone, SPDK takes no other change to that clone.
    private final Lock family = new ReentrantLock(true);

    /// Whether anything may be deletable. Listing a large store is work for the core that serves I/O.
    private volatile boolean untidy = true;

    LvolStore(Rpc rpc, String name, String prefix) {
        this.rpc = rpc;
        this.name = name;
        this.prefix = prefix;
    }

    /// The store's description, if new volumes in it would be safe.
    JsonNode describe() throws IOException {
        JsonNode store = rpc.call("bdev_lvol_get_lvstores")
                .valueStream()
                .filter(it -> it.path("name").asText().equals(name))
                .findAny()
                .orElseThrow(() -> new IOException(
                        "SPDK has no lvstore " + name + "; load its bdev, or make it with bdev_lvol_create_lvstore"));
        String base = store.path("base_bdev").asText();
        if (!rpc.call("bdev_get_bdevs", Map.of("name", base))
                .at("/0/supported_io_types/unmap")
                .asBoolean()) {
            throw new IOException("bdev " + base
                    + " cannot unmap, so a new volume could show old data; give an aio bdev 'fallocate'");
        }
        return store;
    }

    /// Metadata has pages set aside for every cluster, so it does not fill first.
    static Usage usage(JsonNode store) {
        long clusters = store.path("total_data_clusters").asLong();
        int cluster = store.path("cluster_size").asInt();
        return new Usage(
                store.path("uuid").asText(),
                clusters * cluster,
                1 - store.path("free_clusters").asDouble() / clusters,
                0,
                store.path("block_size").asInt(),
                Math.toIntExact((long) cluster
                        * MIB
                        / BigInteger.valueOf(cluster)
                                .gcd(BigInteger.valueOf(MIB))
                                .intValue()));
    }

    @Override
    public Usage open() throws IOException {
        // A store that is still loading would seem to have lost volumes.
        rpc.call("bdev_wait_for_examine");
        return usage(describe());
    }

    @Override
    public Map<UUID, Volume> list() throws IOException {
        List<Lvol> lvols = lvols();
        Set<String> names = namesOf(lvols);
        var volumes = new HashMap<UUID, Volume>();
        for (Lvol lvol : lvols) {
            if (!names.contains(GONE + lvol.name())) {
                Pool.idOf("", lvol.name()).ifPresent(id -> volumes.put(id, lvol.volume()));
            }
        }
        return volumes;
    }

    private static Set<String> namesOf(List<Lvol> lvols) {
        return lvols.stream().map(Lvol::name).collect(Collectors.toSet());
    }

    /// Not by `bdev_lvol_get_lvols`, which crashes SPDK 24.05 if it comes in the middle of a deletion.
    private List<Lvol> lvols() throws IOException {
        return rpc.call("bdev_get_bdevs")
                .valueStream()
                .filter(bdev -> bdev.at("/aliases/0").asText().startsWith(aliasOf("")))
                .map(this::lvol)
                .toList();
    }

    private Lvol lvol(JsonNode bdev) {
        JsonNode details = bdev.at("/driver_specific/lvol");
        return new Lvol(
                bdev.at("/aliases/0").asText().substring(aliasOf("").length()),
                new Volume(
                        bdev.path("num_blocks").asLong()
                                * bdev.path("block_size").asLong(),
                        details.path("snapshot").asBoolean()),
                details.path("clones").size());
    }

    @Override
    public void create(UUID id, long bytes) throws IOException {
        create(id.toString(), bytes);
    }

    /// SPDK does not zero a cluster when it hands it out, so each is zeroed when it is given back.
    private void create(String lvol, long bytes) throws IOException {
        rpc.call(
                "bdev_lvol_create",
                Map.ofEntries(
                        entry("lvs_name", name),
                        entry("lvol_name", prefix + lvol),
                        entry("size_in_mib", Math.ceilDiv(bytes, MIB)),
                        entry("thin_provision", true),
                        entry("clear_method", "write_zeroes")));
    }

    @Override
    public void copy(UUID source, UUID id, boolean snapshot) throws IOException {
        betweenMerges(() -> {
            if (snapshot) {
                if (namesOf(lvols()).contains(GONE + id)) {
                    throw new IOException("an earlier snapshot " + id + " is still being deleted");
                }
                snapshot(source, id.toString());
            } else if (isSnapshot(source)) {
                clone(source.toString(), id);
            } else {
                untidy = true;
                String base = BASE + UUID.randomUUID();
                snapshot(source, base);
                clone(base, id);
            }
        });
    }

    private boolean isSnapshot(UUID id) throws IOException {
        return lvol(rpc.call("bdev_get_bdevs", Map.of("name", aliasOf(id))).path(0))
                .volume()
                .snapshot();
    }

    private void snapshot(UUID source, String lvol) throws IOException {
        rpc.call("bdev_lvol_snapshot", Map.of("lvol_name", aliasOf(source), "snapshot_name", prefix + lvol));
    }

    private void clone(String snapshot, UUID id) throws IOException {
        rpc.call("bdev_lvol_clone", Map.of("snapshot_name", aliasOf(snapshot), "clone_name", prefix + id));
    }

    @Override
    public void grow(UUID id, long bytes) throws IOException {
        betweenMerges(() ->
                rpc.call("bdev_lvol_resize", Map.of("name", aliasOf(id), "size_in_mib", Math.ceilDiv(bytes, MIB))));
    }

    @Override
    public void delete(UUID id) throws IOException {
        betweenMerges(() -> {
            untidy = true;
            if (isSnapshot(id)) {
                create(GONE + id, MIB);
            } else {
                rpc.call(
                        "bdev_lvol_rename",
                        Map.of("old_name", aliasOf(id), "new_name", prefix + GONE + UUID.randomUUID()));
            }
        });
    }

    /// Deleting a snapshot hands its clusters to its one clone, which may make another snapshot deletable.
    @Override
    public void reclaim() throws IOException {
        var free = new ArrayList<Lvol>();
        while (untidy) {
            free.clear();
            // A base that is seen halfway through a copy would seem to have served its turn.
            betweenMerges(() -> {
                free.addAll(deletable(lvols()));
                untidy = !free.isEmpty();
            });
            for (Lvol lvol : free) {
                Change deletion = () -> rpc.call("bdev_lvol_delete", Map.of("name", aliasOf(lvol.name())));
                if (lvol.clones() == 0) {
                    deletion.make();
                } else {
                    betweenMerges(deletion);
                }
            }
        }
    }

    /// Leaves come first, since a snapshot that has lost its last clone needs no merge.
    private static List<Lvol> deletable(List<Lvol> lvols) {
        Set<String> names = namesOf(lvols);
        Map<Integer, List<Lvol>> byClones = lvols.stream()
                .filter(lvol -> lvol.name().startsWith(GONE)
                        ? !names.contains(lvol.name().substring(GONE.length()))
                        : lvol.name().startsWith(BASE) || names.contains(GONE + lvol.name()))
                .collect(Collectors.groupingBy(Lvol::clones));
        return byClones.getOrDefault(0, byClones.getOrDefault(1, List.of()));
    }

    /// A merge zeroes what the clone has overwritten, and keys must not wait for that.
    private void betweenMerges(Change change) throws IOException {
        try {
            if (!family.tryLock(MERGE_PATIENCE.toSeconds(), TimeUnit.SECONDS)) {
                throw new IOException("SPDK is busy with a snapshot; this will be tried again");
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("stopped waiting for SPDK");
        }
        try {
            change.make();
        } finally {
            family.unlock();
        }
    }

    String aliasOf(UUID id) {
        return aliasOf(id.toString());
    }

    private String aliasOf(String lvol) {
        return name + "/" + prefix + lvol;
    }
}
