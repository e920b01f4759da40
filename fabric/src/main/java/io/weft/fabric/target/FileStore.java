package io.weft.fabric.target;

import static io.weft.nvme.wire.IdentifyNamespace.NO_ID;

import io.weft.blockdev.linux.Descriptor;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.fabric.state.StateDatabase;
import io.weft.fabric.state.internal.DiskWait;
import io.weft.fabric.state.internal.DiskWait.Step;
import io.weft.fabric.state.internal.DiskWait.Work;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Namespaces in a directory: a row in the [Catalog] and a sparse file each. The page cache is the write cache.
final class FileStore implements Store {
    private static final Logger log = LoggerFactory.getLogger(FileStore.class);
    private static final String FOLDER = "namespaces";
    private static final Path BOOT_ID = Path.of("/proc/sys/kernel/random/boot_id");

    private final Path directory;
    private final Catalog catalog;
    private final Reserve reserve;

    /// SQLite has one writer. A turn covers one transaction, and never a wait for a namespace's file.
    private final Turns catalogTurns = new Turns();

    private final Map<UUID, FileImage> images = new ConcurrentHashMap<>();
    private final String serial;
    private final long unsafeShutdowns;
    private final long capacityBytes;
    private final long largestFileBytes;

    /// The catalog stays its caller's to close.
    FileStore(Catalog catalog) throws IOException {
        this.catalog = catalog;
        directory = catalog.directory.resolve(FOLDER);
        reserve = catalog.reserve;
        try {
            serial = catalog.serial();
            load();
            unsafeShutdowns = startRunning();
            reserve.fill();
            capacityBytes = measureCapacity();
            largestFileBytes = reserve.largestFileBytes();
        } catch (IOException | RuntimeException e) {
            images.values().forEach(image -> image.file.close());
            throw e;
        }
    }

    /// Opens what is complete, and removes what a crash left half made or half deleted.
    private void load() throws IOException {
        Files.createDirectories(directory);
        StateDatabase.syncDirectory(directory.resolve(".."));
        for (NamespaceRecord record : catalog.namespaces(false)) {
            erase(record);
        }
        for (NamespaceRecord record : catalog.namespaces(true)) {
            requireFile(catalog.directory, record);
            openImage(record.uuid());
        }
    }

    static Path requireFile(Path stateDirectory, NamespaceRecord record) throws IOException {
        Path path = pathOf(stateDirectory, record.uuid());
        if (!Files.exists(path) || Files.size(path) < record.sizeBytes()) {
            throw new IOException(path + " is missing or shorter than namespace " + record.nsid() + "; restore it");
        }
        return path;
    }

    private FileImage openImage(UUID uuid) throws IOException {
        var image = new FileImage(new SparseFile(pathOf(uuid)), reserve, this::recordLoss);
        images.put(uuid, image);
        return image;
    }

    /// A process that did not record its stop has lost nothing only if its cache is still there, in the same boot and
    /// the same mounts, and all of it can be written out.
    private long startRunning() throws IOException {
        try (Descriptor folder = Descriptor.open(directory, Descriptor.O_RDONLY)) {
            var filesystems = new TreeMap<String, Filesystem>();
            filesystems.put(new Filesystem(folder).incarnation(), new Filesystem(folder));
            for (FileImage image : images.values()) {
                var filesystem = new Filesystem(image.file.descriptor);
                filesystems.putIfAbsent(filesystem.incarnation(), filesystem);
            }
            String cache = Files.readString(BOOT_ID).strip() + " " + String.join(" ", filesystems.keySet());
            Optional<String> last = catalog.unflushedCache();
            // A file forgets that a write failed when it leaves memory, and its filesystem does not.
            boolean lost = last.isPresent()
                    && !(last.get().equals(cache)
                            && flushAll().isEmpty()
                            && filesystems.values().stream().allMatch(Filesystem::sync));
            if (lost) {
                log.warn("the last stop was unsafe: writes that no flush covered may be gone");
            }
            return reserve.call(() -> catalog.startRunning(cache, lost));
        }
    }

    private void recordLoss() {
        try {
            record(Lifetime.ENDLESS, catalog::spoilCache);
        } catch (IOException e) {
            log.error("cannot record that a flush failed: {}", e.getMessage());
        }
    }

    /// Copies that share their blocks each count them, so no more is believed than the filesystem has in use.
    private long measureCapacity() throws IOException {
        long taken = 0;
        for (FileImage image : images.values()) {
            taken += new Filesystem(image.file.descriptor).takenBytes();
        }
        var space = Files.getFileStore(directory);
        return space.getUsableSpace() + Math.min(taken, space.getTotalSpace() - space.getUnallocatedSpace());
    }

    @Override
    public String serial() {
        return serial;
    }

    @Override
    public long unsafeShutdowns() {
        return unsafeShutdowns;
    }

    @Override
    public long capacityBytes() {
        return capacityBytes;
    }

    @Override
    public long largestNamespaceBytes() {
        return largestFileBytes;
    }

    @Override
    public int initialNamespaces() throws IOException {
        return DiskWait.call(catalog::initialNamespaces);
    }

    @Override
    public boolean isRestricted() throws IOException {
        return DiskWait.call(catalog::isRestricted);
    }

    @Override
    public void restrict(boolean restricted, Lifetime lifetime) throws IOException {
        record(lifetime, () -> catalog.restrict(restricted));
    }

    @Override
    public List<NamespaceRecord> namespaces() throws IOException {
        return DiskWait.call(() -> catalog.namespaces(true));
    }

    @Override
    public FileImage image(UUID namespace) {
        return Objects.requireNonNull(images.get(namespace));
    }

    @Override
    public NamespaceRecord keptOf(NamespaceRecord namespace) {
        return namespace.reservation().persistent() ? namespace : namespace.withReservation(Reservation.NONE);
    }

    @Override
    public NamespaceRecord create(
            long blocks, int blockBytes, WeftOptions options, boolean initial, Moment moment, Lifetime lifetime)
            throws IOException {
        Path path = pathOf(options.uuid());
        if (DiskWait.call(() -> Files.exists(path, LinkOption.NOFOLLOW_LINKS))) {
            throw new IOException(path + " exists and belongs to no namespace; move it away");
        }
        NamespaceRecord record = transact(
                        lifetime, () -> catalog.begin(options.uuid(), blocks, blockBytes, options.snapshot()))
                .withAttached(initial);
        try {
            DiskWait.run(() -> build(record, options.source(), moment));
            record(Lifetime.ENDLESS, () -> catalog.save(record, initial));
            return record;
        } catch (IOException | RuntimeException e) {
            erase(record);
            throw e;
        }
    }

    private void build(NamespaceRecord record, UUID source, Moment moment) throws IOException {
        Files.createFile(
                pathOf(record.uuid()),
                PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
        SparseFile file = openImage(record.uuid()).file;
        if (!source.equals(NO_ID)) {
            image(source).copyTo(file, record.sizeBytes(), moment);
        }
        file.setLength(record.sizeBytes());
        file.flush();
        StateDatabase.syncDirectory(directory);
    }

    @Override
    public void save(NamespaceRecord namespace, Lifetime lifetime) throws IOException {
        record(lifetime, () -> catalog.save(namespace, false));
    }

    @Override
    public Set<Integer> awaitingWriters() throws IOException {
        return DiskWait.call(catalog::awaitingWriters);
    }

    @Override
    public void writerReturned(int nsid) throws IOException {
        record(Lifetime.ENDLESS, () -> catalog.writerReturned(nsid));
    }

    @Override
    public void grow(NamespaceRecord namespace, Lifetime lifetime) throws IOException {
        DiskWait.run(() -> image(namespace.uuid()).resize(namespace.sizeBytes()));
        save(namespace, lifetime);
    }

    @Override
    public void condemn(NamespaceRecord namespace, Lifetime lifetime) throws IOException {
        record(lifetime, () -> catalog.condemn(namespace.nsid()));
    }

    @Override
    public void erase(NamespaceRecord namespace) throws IOException {
        FileImage image = images.remove(namespace.uuid());
        DiskWait.run(() -> {
            if (image != null) {
                image.file.close();
            }
            Files.deleteIfExists(pathOf(namespace.uuid()));
            StateDatabase.syncDirectory(directory);
            reserve.fill();
        });
        record(Lifetime.ENDLESS, () -> catalog.forget(namespace.nsid()));
    }

    private void record(Lifetime lifetime, Step change) throws IOException {
        transact(lifetime, () -> {
            change.run();
            return true;
        });
    }

    private <T> T transact(Lifetime lifetime, Work<T> work) throws IOException {
        try (var _ = catalogTurns.take(lifetime)) {
            return DiskWait.call(() -> reserve.call(work));
        }
    }

    /// The last failure, if there was any.
    private Optional<StatusException> flushAll() {
        StatusException failure = null;
        for (FileImage image : images.values()) {
            try {
                image.file.flush();
            } catch (StatusException e) {
                failure = e;
            }
        }
        return Optional.ofNullable(failure);
    }

    @Override
    public void close() throws IOException {
        DiskWait.run(() -> {
            Optional<StatusException> failure = flushAll();
            try {
                record(Lifetime.ENDLESS, () -> catalog.stopRunning(failure.isEmpty()));
            } finally {
                images.values().forEach(image -> image.file.close());
            }
            if (failure.isPresent()) {
                throw failure.get();
            }
        });
    }

    private Path pathOf(UUID uuid) {
        return pathOf(catalog.directory, uuid);
    }

    private static Path pathOf(Path stateDirectory, UUID uuid) {
        return stateDirectory.resolve(FOLDER).resolve(uuid + ".img");
    }
}
