package io.weft.fabric.target;

import static io.weft.nvme.wire.IdentifyNamespace.NO_ID;

import io.netty.util.collection.IntObjectHashMap;
import io.netty.util.collection.IntObjectMap;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.fabric.target.Viewer.Scene;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The target's namespaces, and the rules for changing them. A change is durable in the [Store] before it is visible.
///
/// Changes to one namespace take its turns. The lock on this object guards only the accounts, and is never held over a
/// call that waits.
final class Namespaces implements Inventory {
    static final int MAX_NAMESPACES = 4096;
    static final List<Integer> BLOCK_SIZES = List.of(512, 4096);

    private static final int BRIEF_SECONDS = 2;
    private static final int LOGGED_HOSTS = 8;
    private static final Logger log = LoggerFactory.getLogger(Namespaces.class);

    /// A change to one namespace's record, which may refuse.
    interface Change {
        NamespaceRecord apply(NamespaceRecord record) throws StatusException;
    }

    /// For [GroupSnapshot]s.
    final Turns grouping = new Turns();

    private final Store store;
    private final OptionalLong limit;
    private final Controllers controllers;
    private final Turns restricting = new Turns();
    private volatile boolean restricted;

    /// The namespaces that are being made or deleted, each with the one that it copies or `NO_ID`.
    private final Map<UUID, UUID> unfinished = new HashMap<>();

    /// With what unfinished changes have claimed.
    private long allocatedBytes;

    /// Replaced, never changed, so that the data path reads it without a lock.
    private volatile IntObjectMap<StoredNamespace> namespaces;

    Namespaces(Store store, OptionalLong limit, Controllers controllers) throws IOException {
        this.store = store;
        this.limit = limit;
        this.controllers = controllers;
        restricted = store.isRestricted();
        var stored = new IntObjectHashMap<StoredNamespace>();
        for (NamespaceRecord record : store.namespaces()) {
            stored.put(record.nsid(), new StoredNamespace(record, store.image(record.uuid())));
            allocatedBytes += record.sizeBytes();
        }
        store.awaitingWriters().stream()
                .map(stored::get)
                .filter(Objects::nonNull)
                .forEach(one -> one.awaitsWriter = true);
        namespaces = stored;
    }

    @Nullable
    StoredNamespace get(int nsid) {
        return namespaces.get(nsid);
    }

    StoredNamespace require(int nsid) throws StatusException {
        StoredNamespace namespace = get(nsid);
        if (namespace == null) {
            throw new StatusException(Status.INVALID_NAMESPACE, "there is no namespace " + nsid);
        }
        return namespace;
    }

    StoredNamespace require(UUID uuid) throws StatusException {
        return require(find(uuid)
                .orElseThrow(() -> new StatusException(Status.INVALID_NAMESPACE, "there is no namespace " + uuid))
                .nsid());
    }

    /// How many of these exist. It refuses while any is being made or deleted.
    synchronized int countFinished(List<UUID> uuids) throws StatusException {
        for (UUID uuid : uuids) {
            requireFinished(uuid);
        }
        return (int) uuids.stream().flatMap(uuid -> find(uuid).stream()).count();
    }

    /// Weft's host sends the writes that a cache has lost again, and then a flush. Only a holder of the reservation
    /// does.
    boolean mayGetWritesAgain(StoredNamespace namespace) {
        NamespaceRecord record = namespace.record();
        HostIdentity holder = record.reservation().holder();
        return namespace.awaitsWriter
                && holder != null
                && (!restricted || record.hosts().contains(holder.nqn()));
    }

    /// It does not wait.
    void writerReturned(StoredNamespace namespace) {
        namespace.awaitsWriter = false;
        Thread.startVirtualThread(() -> {
            try {
                store.writerReturned(namespace.nsid);
            } catch (IOException e) {
                log.warn("cannot record that namespace {} is whole again: {}", namespace.nsid, e.getMessage());
            }
        });
    }

    @Override
    public Optional<NamespaceRecord> record(int nsid) {
        return Optional.ofNullable(get(nsid)).map(StoredNamespace::record);
    }

    @Override
    public List<NamespaceRecord> records() {
        return namespaces.values().stream()
                .map(StoredNamespace::record)
                .sorted(Comparator.comparingInt(NamespaceRecord::nsid))
                .toList();
    }

    @Override
    public boolean isRestricted() {
        return restricted;
    }

    @Override
    public String serial() {
        return store.serial();
    }

    @Override
    public long unsafeShutdowns() {
        return store.unsafeShutdowns();
    }

    @Override
    public long largestNamespaceBytes() {
        return store.largestNamespaceBytes();
    }

    @Override
    public long capacityBytes() {
        return limit.orElseGet(store::capacityBytes);
    }

    @Override
    public synchronized long unallocatedBytes() {
        return Math.max(0, capacityBytes() - allocatedBytes);
    }

    /// Creates a detached namespace, empty or as a copy, unless the same one exists already.
    NamespaceRecord create(long blocks, int blockBytes, WeftOptions options, Moment moment, Lifetime lifetime)
            throws IOException {
        return create(blocks, blockBytes, options, false, moment, lifetime);
    }

    /// Creates, attached, those of the namespaces named at start that have never been made.
    void createInitial(List<Long> sizes, int blockBytes) throws IOException {
        for (long size : sizes.stream().skip(store.initialNamespaces()).toList()) {
            var options = new WeftOptions(UUID.randomUUID(), NO_ID, false);
            create(Math.ceilDiv(size, blockBytes), blockBytes, options, true, Moment.ANY, Lifetime.ENDLESS);
        }
    }

    private NamespaceRecord create(
            long blocks, int blockBytes, WeftOptions options, boolean initial, Moment moment, Lifetime lifetime)
            throws IOException {
        synchronized (this) {
            requireFinished(options.uuid());
            Optional<NamespaceRecord> existing = find(options.uuid());
            if (existing.isPresent()) {
                return requireSame(existing.get(), blocks, blockBytes, options);
            }
            checkNew(blocks, blockBytes, options);
            claim(0, blocks, blockBytes);
            unfinished.put(options.uuid(), options.source());
        }
        long unused = blocks * blockBytes;
        try {
            NamespaceRecord record = store.create(blocks, blockBytes, options, initial, moment, lifetime);
            publish(all -> all.put(record.nsid(), new StoredNamespace(record, store.image(record.uuid()))));
            unused = 0;
            announce(record.nsid(), null, record);
            log.info("created namespace {} ({}) of {} bytes", record.nsid(), record.uuid(), record.sizeBytes());
            return record;
        } finally {
            finish(options.uuid(), unused);
        }
    }

    private static NamespaceRecord requireSame(NamespaceRecord found, long blocks, int blockBytes, WeftOptions options)
            throws StatusException {
        if (found.blocks() < blocks || found.blockBytes() != blockBytes || found.snapshot() != options.snapshot()) {
            throw new StatusException(Status.INVALID_FIELD, "namespace " + found.uuid() + " exists, and differs");
        }
        return found;
    }

    private void checkNew(long blocks, int blockBytes, WeftOptions options) throws StatusException {
        if (blocks == 0 || options.uuid().equals(NO_ID)) {
            throw new StatusException(Status.INVALID_FIELD, "a namespace needs a size and an identity");
        }
        if (namespaces.size() + unfinished.size() >= MAX_NAMESPACES) {
            throw new StatusException(Status.NAMESPACE_ID_UNAVAILABLE, "there are " + MAX_NAMESPACES + " namespaces");
        }
        UUID uuid = options.source();
        if (!uuid.equals(NO_ID)) {
            requireFinished(uuid);
            NamespaceRecord source = require(uuid).record();
            if (source.blockBytes() != blockBytes || source.blocks() > blocks) {
                throw new StatusException(Status.INVALID_FIELD, "a copy has its source's block size and is no smaller");
            }
        }
    }

    private void requireFinished(UUID uuid) throws StatusException {
        if (unfinished.containsKey(uuid)) {
            throw new StatusException(Status.COMMAND_INTERRUPTED, "namespace " + uuid + " is being made or deleted");
        }
    }

    /// Takes the capacity for a namespace to go from one number of blocks to a larger one.
    private synchronized void claim(long from, long to, int blockBytes) throws StatusException {
        long largest = store.largestNamespaceBytes();
        if (Long.compareUnsigned(to, largest / blockBytes) > 0) {
            throw new StatusException(
                    Status.INSUFFICIENT_CAPACITY,
                    "a namespace can have at most " + largest + " bytes, the largest file or image of the target");
        }
        long free = unallocatedBytes();
        if (to - from > free / blockBytes) {
            throw new StatusException(
                    Status.INSUFFICIENT_CAPACITY, "only " + free + " of " + capacityBytes() + " bytes are unallocated");
        }
        allocatedBytes += (to - from) * blockBytes;
    }

    private synchronized void release(long bytes) {
        allocatedBytes -= bytes;
    }

    private synchronized void finish(UUID uuid, long unusedBytes) {
        unfinished.remove(uuid);
        release(unusedBytes);
    }

    /// Stores and applies a change to a namespace's attachment or reservation, and waits until nothing that it
    /// forbids can land.
    void update(int nsid, Lifetime lifetime, Change change) throws IOException {
        lifetime.await(apply(nsid, lifetime, change));
    }

    /// The same for its hosts. So that one slow disk does not keep a manager from all other namespaces, it gives up
    /// waiting after a while, and is then to be repeated.
    void setHosts(int nsid, Set<Nqn> hosts, Lifetime lifetime) throws IOException {
        CompletableFuture<Void> settled = apply(nsid, lifetime, record -> record.withHosts(hosts));
        log.info("namespace {} is for {}", nsid, hosts.size() > LOGGED_HOSTS ? hosts.size() + " hosts" : hosts);
        awaitBriefly(settled, lifetime);
    }

    /// The same for whether the hosts of all namespaces are in force.
    void restrict(boolean wanted, Lifetime lifetime) throws IOException {
        try (var _ = restricting.take(lifetime)) {
            if (wanted != restricted) {
                store.restrict(wanted, lifetime);
                restricted = wanted;
                for (StoredNamespace namespace : namespaces.values()) {
                    NamespaceRecord record = namespace.renew();
                    controllers.namespaceChanged(record.nsid(), new Scene(record, !wanted), new Scene(record, wanted));
                }
                log.info("a host now sees {}", wanted ? "only its own namespaces" : "every namespace");
            }
        }
        var settled = namespaces.values().stream().map(StoredNamespace::settled);
        awaitBriefly(CompletableFuture.allOf(settled.toArray(CompletableFuture[]::new)), lifetime);
    }

    private static void awaitBriefly(CompletableFuture<Void> settled, Lifetime lifetime) throws IOException {
        lifetime.await(settled.copy().completeOnTimeout(null, BRIEF_SECONDS, TimeUnit.SECONDS));
        if (!settled.isDone()) {
            throw new StatusException(Status.COMMAND_INTERRUPTED, "earlier commands are still at the disk; ask again");
        }
    }

    /// Returns what completes once no command runs under an earlier record.
    private CompletableFuture<Void> apply(int nsid, Lifetime lifetime, Change change) throws IOException {
        StoredNamespace namespace = require(nsid);
        try (var _ = namespace.turns.take(lifetime)) {
            NamespaceRecord before = require(nsid).record();
            NamespaceRecord after = change.apply(before);
            if (!store.keptOf(after).equals(store.keptOf(before))) {
                store.save(after, lifetime);
            }
            if (!after.equals(before)) {
                namespace.change(after);
                announce(nsid, before, after);
            }
        }
        return namespace.settled();
    }

    private void announce(int nsid, @Nullable NamespaceRecord before, @Nullable NamespaceRecord after) {
        boolean now = restricted;
        controllers.namespaceChanged(nsid, new Scene(before, now), new Scene(after, now));
    }

    void grow(int nsid, long blocks, Lifetime lifetime) throws IOException {
        StoredNamespace namespace = require(nsid);
        try (var _ = namespace.turns.take(lifetime)) {
            NamespaceRecord before = require(nsid).record();
            if (before.snapshot()) {
                throw new StatusException(Status.WRITE_PROTECTED, "a snapshot keeps its size");
            }
            if (Long.compareUnsigned(blocks, before.blocks()) <= 0) {
                return;
            }
            claim(before.blocks(), blocks, before.blockBytes());
            NamespaceRecord after = before.withBlocks(blocks);
            try {
                store.grow(after, lifetime);
            } catch (IOException | RuntimeException e) {
                release(after.sizeBytes() - before.sizeBytes());
                throw e;
            }
            namespace.change(after);
            announce(nsid, before, after);
        }
    }

    /// Deletes a namespace unless `guard` refuses.
    void delete(int nsid, Lifetime lifetime, Change guard) throws IOException {
        StoredNamespace namespace = require(nsid);
        try (var _ = namespace.turns.take(lifetime)) {
            NamespaceRecord record = guard.apply(require(nsid).record());
            condemn(record, lifetime);
            publish(all -> all.remove(nsid));
            namespace.change(record.withAttached(false));
            announce(nsid, record, null);
        }
        // The deletion is decided, and goes on if its sender leaves.
        var erased = new CompletableFuture<Void>();
        Thread.startVirtualThread(() -> erase(namespace, erased));
        lifetime.await(erased);
    }

    private void condemn(NamespaceRecord record, Lifetime lifetime) throws IOException {
        synchronized (this) {
            requireFinished(record.uuid());
            if (unfinished.containsValue(record.uuid())) {
                throw new StatusException(
                        Status.COMMAND_INTERRUPTED, "namespace " + record.nsid() + " is being copied");
            }
            unfinished.put(record.uuid(), NO_ID);
        }
        try {
            store.condemn(record, lifetime);
        } catch (IOException | RuntimeException e) {
            finish(record.uuid(), 0);
            throw e;
        }
    }

    private void erase(StoredNamespace namespace, CompletableFuture<Void> erased) {
        NamespaceRecord record = namespace.record();
        namespace.settled().join();
        try {
            try {
                store.erase(record);
            } finally {
                finish(record.uuid(), record.sizeBytes());
            }
            log.info("deleted namespace {} ({})", record.nsid(), record.uuid());
            erased.complete(null);
        } catch (IOException | RuntimeException e) {
            erased.completeExceptionally(e);
        }
    }

    /// Lets no more I/O start, and waits for what has. Call it once no controller is left.
    void close() {
        var all = List.copyOf(namespaces.values());
        publish(Map::clear);
        all.forEach(namespace -> namespace.change(namespace.record().withAttached(false)));
        all.forEach(namespace -> namespace.settled().join());
    }

    private Optional<NamespaceRecord> find(UUID uuid) {
        return namespaces.values().stream()
                .map(StoredNamespace::record)
                .filter(record -> record.uuid().equals(uuid))
                .findAny();
    }

    private synchronized void publish(Consumer<IntObjectMap<StoredNamespace>> change) {
        var next = new IntObjectHashMap<StoredNamespace>(2 * namespaces.size() + 8);
        next.putAll(namespaces);
        change.accept(next);
        namespaces = next;
    }
}
