package io.weft.fabric.target;

import static io.weft.nvme.wire.IdentifyNamespace.NO_ID;

import io.netty.util.collection.IntObjectHashMap;
import io.netty.util.collection.IntObjectMap;
import io.weft.fabric.state.StateDatabase;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// The target's namespaces: a row in the [Catalog] and a file each. A change is durable before it is visible.
final class NamespaceStore {
    static final int MAX_NAMESPACES = 4096;
    static final List<Integer> BLOCK_SIZES = List.of(512, 4096);

    private static final Logger log = LoggerFactory.getLogger(NamespaceStore.class);

    /// A change to one namespace's record, which may refuse.
    interface Change {
        NamespaceRecord apply(NamespaceRecord record) throws StatusException;
    }

    private record Creation(
            NamespaceRecord record, @Nullable StoredNamespace source) {}

    private final Catalog catalog;
    private final Path directory;
    private final long capacityBytes;
    private final IntConsumer onVisibleChange;
    private final Map<UUID, Creation> creations = new HashMap<>();

    /// Replaced, never changed, so that the data path reads it without a lock.
    private volatile IntObjectMap<StoredNamespace> namespaces = new IntObjectHashMap<>();

    /// `onVisibleChange` hears the NSID of each namespace that hosts should look at again.
    NamespaceStore(Catalog catalog, Path directory, long capacityBytes, IntConsumer onVisibleChange) {
        this.catalog = catalog;
        this.directory = directory;
        this.capacityBytes = capacityBytes;
        this.onVisibleChange = onVisibleChange;
    }

    /// Opens what is complete, and removes what a crash left half made or half deleted.
    synchronized void load() throws IOException {
        Files.createDirectories(directory);
        StateDatabase.syncDirectory(directory.resolve(".."));
        for (NamespaceRecord record : catalog.namespaces(false)) {
            erase(record);
        }
        for (NamespaceRecord record : catalog.namespaces(true)) {
            Path path = pathOf(record.uuid());
            if (!Files.exists(path) || Files.size(path) < record.sizeBytes()) {
                throw new IOException(path + " is missing or shorter than namespace " + record.nsid() + "; restore it");
            }
            var namespace = new StoredNamespace(record, new SparseFile(path));
            publish(all -> all.put(record.nsid(), namespace));
        }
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

    /// In the order of their NSIDs.
    List<NamespaceRecord> records() {
        return namespaces.values().stream()
                .map(StoredNamespace::record)
                .sorted(Comparator.comparingInt(NamespaceRecord::nsid))
                .toList();
    }

    long capacityBytes() {
        return capacityBytes;
    }

    synchronized long unallocatedBytes() {
        long allocated = Stream.concat(
                        records().stream(), creations.values().stream().map(Creation::record))
                .mapToLong(NamespaceRecord::sizeBytes)
                .sum();
        return Math.max(0, capacityBytes - allocated);
    }

    /// Creates a detached namespace, empty or as a copy, unless the same one exists already.
    NamespaceRecord create(long blocks, int blockBytes, WeftOptions options) throws IOException {
        Creation creation;
        synchronized (this) {
            Optional<NamespaceRecord> existing = find(options.uuid()).map(StoredNamespace::record);
            if (existing.isPresent()) {
                return requireSame(existing.get(), blocks, blockBytes, options);
            }
            creation = begin(blocks, blockBytes, options);
        }
        return build(creation, false);
    }

    /// Creates, attached, those of the namespaces named at start that have never been made.
    void createInitial(List<Long> sizes, int blockBytes) throws IOException {
        for (long size : sizes.stream().skip(catalog.initialNamespaces()).toList()) {
            build(
                    begin(Math.ceilDiv(size, blockBytes), blockBytes, new WeftOptions(UUID.randomUUID(), NO_ID, false)),
                    true);
        }
    }

    private static NamespaceRecord requireSame(NamespaceRecord found, long blocks, int blockBytes, WeftOptions options)
            throws StatusException {
        if (found.blocks() < blocks || found.blockBytes() != blockBytes || found.snapshot() != options.snapshot()) {
            throw new StatusException(Status.INVALID_FIELD, "namespace " + found.uuid() + " exists, and differs");
        }
        return found;
    }

    private synchronized Creation begin(long blocks, int blockBytes, WeftOptions options) throws IOException {
        if (creations.containsKey(options.uuid())) {
            throw new StatusException(Status.COMMAND_INTERRUPTED, "namespace " + options.uuid() + " is being made");
        }
        if (blocks == 0 || options.uuid().equals(NO_ID)) {
            throw new StatusException(Status.INVALID_FIELD, "a namespace needs a size and an identity");
        }
        if (namespaces.size() + creations.size() >= MAX_NAMESPACES) {
            throw new StatusException(Status.NAMESPACE_ID_UNAVAILABLE, "there are " + MAX_NAMESPACES + " namespaces");
        }
        requireRoom(blocks, blockBytes);
        StoredNamespace source = options.source().equals(NO_ID) ? null : source(options.source(), blocks, blockBytes);
        if (Files.exists(pathOf(options.uuid()), LinkOption.NOFOLLOW_LINKS)) {
            throw new IOException(pathOf(options.uuid()) + " exists and belongs to no namespace; move it away");
        }
        var creation = new Creation(catalog.begin(options.uuid(), blocks, blockBytes, options.snapshot()), source);
        creations.put(options.uuid(), creation);
        return creation;
    }

    private void requireRoom(long blocks, int blockBytes) throws StatusException {
        long free = unallocatedBytes();
        if (Long.compareUnsigned(blocks, free / blockBytes) > 0) {
            throw new StatusException(
                    Status.INSUFFICIENT_CAPACITY, "only " + free + " of " + capacityBytes + " bytes are unallocated");
        }
    }

    private StoredNamespace source(UUID uuid, long blocks, int blockBytes) throws StatusException {
        StoredNamespace source = find(uuid)
                .orElseThrow(() -> new StatusException(Status.INVALID_NAMESPACE, "there is no namespace " + uuid));
        if (source.record().blockBytes() != blockBytes || source.record().blocks() > blocks) {
            throw new StatusException(Status.INVALID_FIELD, "a copy has its source's block size and is no smaller");
        }
        return source;
    }

    /// Runs without the lock, as a copy can take long.
    private NamespaceRecord build(Creation creation, boolean initial) throws IOException {
        NamespaceRecord record = creation.record.withAttached(initial);
        Path path = pathOf(record.uuid());
        SparseFile file = null;
        try {
            Files.createFile(path, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
            file = new SparseFile(path);
            if (creation.source != null) {
                creation.source.copyTo(file, record.sizeBytes());
            }
            file.setLength(record.sizeBytes());
            StateDatabase.syncDirectory(directory);
            complete(new StoredNamespace(record, file), initial);
            return record;
        } catch (IOException | RuntimeException e) {
            if (file != null) {
                file.close();
            }
            abandon(record);
            throw e;
        }
    }

    private synchronized void complete(StoredNamespace namespace, boolean initial) throws IOException {
        NamespaceRecord record = namespace.record();
        catalog.save(record, initial);
        creations.remove(record.uuid());
        publish(all -> all.put(record.nsid(), namespace));
        log.info("created namespace {} ({}) of {} bytes", record.nsid(), record.uuid(), record.sizeBytes());
    }

    private synchronized void abandon(NamespaceRecord record) throws IOException {
        creations.remove(record.uuid());
        erase(record);
    }

    /// Stores and applies a change to a namespace's attachment or reservation.
    synchronized void update(int nsid, Change change) throws IOException {
        StoredNamespace namespace = require(nsid);
        NamespaceRecord before = namespace.record();
        NamespaceRecord after = change.apply(before);
        if (!after.equals(before)) {
            catalog.save(after, false);
            namespace.change(after);
        }
        if (after.attached() != before.attached() || (after.attached() && after.blocks() != before.blocks())) {
            onVisibleChange.accept(nsid);
        }
    }

    synchronized void grow(int nsid, long blocks) throws IOException {
        StoredNamespace namespace = require(nsid);
        NamespaceRecord record = namespace.record();
        if (record.snapshot()) {
            throw new StatusException(Status.WRITE_PROTECTED, "a snapshot keeps its size");
        }
        if (Long.compareUnsigned(blocks, record.blocks()) > 0) {
            requireRoom(blocks - record.blocks(), record.blockBytes());
            namespace.file.setLength(blocks * record.blockBytes());
            update(nsid, current -> current.withBlocks(blocks));
        }
    }

    /// Deletes a namespace unless `guard` refuses.
    synchronized void delete(int nsid, Change guard) throws IOException {
        StoredNamespace namespace = require(nsid);
        NamespaceRecord record = guard.apply(namespace.record());
        if (creations.values().stream().anyMatch(creation -> namespace.equals(creation.source))) {
            throw new StatusException(Status.COMMAND_INTERRUPTED, "namespace " + nsid + " is being copied");
        }
        catalog.condemn(nsid);
        publish(all -> all.remove(nsid));
        namespace.change(record.withAttached(false));
        namespace.file.close();
        if (record.attached()) {
            onVisibleChange.accept(nsid);
        }
        erase(record);
        log.info("deleted namespace {} ({})", nsid, record.uuid());
    }

    private void erase(NamespaceRecord record) throws IOException {
        Files.deleteIfExists(pathOf(record.uuid()));
        StateDatabase.syncDirectory(directory);
        catalog.forget(record.nsid());
    }

    /// Flushes every namespace, and throws the last failure if there was any.
    void flush() throws StatusException {
        StatusException failure = null;
        for (StoredNamespace namespace : namespaces.values()) {
            StoredNamespace.Epoch epoch = namespace.enter();
            try {
                if (get(epoch.record.nsid()) != null) {
                    namespace.flush();
                }
            } catch (StatusException e) {
                failure = e;
            } finally {
                epoch.leave();
            }
        }
        if (failure != null) {
            throw failure;
        }
    }

    synchronized void close() {
        for (StoredNamespace namespace : namespaces.values()) {
            publish(all -> all.remove(namespace.record().nsid()));
            namespace.change(namespace.record().withAttached(false));
            namespace.file.close();
        }
    }

    private Optional<StoredNamespace> find(UUID uuid) {
        return namespaces.values().stream()
                .filter(namespace -> namespace.record().uuid().equals(uuid))
                .findAny();
    }

    private void publish(Consumer<IntObjectMap<StoredNamespace>> change) {
        var next = new IntObjectHashMap<StoredNamespace>(2 * namespaces.size() + 8);
        next.putAll(namespaces);
        change.accept(next);
        namespaces = next;
    }

    private Path pathOf(UUID uuid) {
        return directory.resolve(uuid + ".img");
    }
}
