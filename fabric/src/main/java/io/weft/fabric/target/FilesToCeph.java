package io.weft.fabric.target;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.ceph.internal.Client;
import io.weft.fabric.ceph.internal.RbdImage;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.fabric.target.CephCatalog.Contents;
import io.weft.fabric.target.CephCatalog.Copy;
import io.weft.fabric.target.CephCatalog.Head;
import io.weft.fabric.target.internal.CopyProgress;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/// Copies a stopped file target into a pool. No target serves the pool until all of it is there.
///
/// Each window is written, read back, compared and then recorded. The next run goes on from the last record, unless the
/// source has changed since.
final class FilesToCeph {
    private static final int WINDOW_BYTES = 32 << 20;

    private final Catalog source;
    private final Nqn nqn;
    private final List<NamespaceRecord> namespaces;
    private final String digest;
    private final Lease lease;
    private final Consumer<CopyProgress> listener;
    private final MemorySegment original = Arena.ofAuto().allocate(WINDOW_BYTES);
    private final MemorySegment readBack = Arena.ofAuto().allocate(WINDOW_BYTES);

    private FilesToCeph(Catalog source, Lease lease, Consumer<CopyProgress> listener) throws IOException {
        this.source = source;
        this.lease = lease;
        this.listener = listener;
        nqn = source.nqn();
        namespaces = source.namespaces(true);
        var state = new StringBuilder(source.serial());
        for (NamespaceRecord namespace : namespaces) {
            Path file = FileStore.requireFile(source.directory, namespace);
            state.append(List.of(namespace.uuid(), namespace.sizeBytes(), Files.getLastModifiedTime(file)));
        }
        digest = UUID.nameUUIDFromBytes(state.toString().getBytes(UTF_8)).toString();
    }

    static CopyProgress run(Path stateDirectory, CephOptions ceph, Consumer<CopyProgress> listener) throws IOException {
        // Holding the catalog keeps the file target from starting.
        try (Catalog source = Catalog.openStopped(stateDirectory);
                Client observer = Client.connect(ceph)) {
            RbdImage.requireDirectory(observer);
            unfinishedCopy(observer, source.nqn());
            Lease lease = awaitLease(observer);
            try {
                return new FilesToCeph(source, lease, listener).copyAll();
            } finally {
                lease.release(() -> {});
            }
        }
    }

    private static Optional<Contents> unfinishedCopy(Client client, Nqn nqn) throws IOException {
        Optional<Contents> contents = CephCatalog.read(client, nqn);
        if (contents.isPresent() && contents.get().head().copy() == null) {
            throw new BadInputException(
                    client.options + " holds " + nqn + " already; serve it, or copy to another pool or RBD namespace");
        }
        return contents;
    }

    private static Lease awaitLease(Client observer) throws IOException {
        var election = new Election(observer);
        while (!election.hasHeardBeat()) {
            Optional<Lease> lease = election.poll(() -> {});
            if (lease.isPresent()) {
                return lease.get();
            }
            try {
                Thread.sleep(Election.PERIOD);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
                throw new InterruptedIOException("interrupted");
            }
        }
        throw new IOException(observer.options + " is in use by another process; let that end first");
    }

    private CopyProgress copyAll() throws IOException {
        Optional<Contents> earlier = unfinishedCopy(lease.client, nqn);
        long done = earlier.map(contents -> contents.head().copy())
                .filter(copy -> copy.source().equals(digest))
                .map(Copy::bytes)
                .orElse(0L);
        var catalog = new CephCatalog(lease, earlier.map(Contents::head).orElseGet(() -> Head.of(nqn)));
        if (done == 0 && earlier.isPresent()) {
            discard(earlier.get(), catalog);
        }
        begin(catalog, done);
        long base = 0;
        for (NamespaceRecord namespace : namespaces) {
            if (done < base + namespace.sizeBytes()) {
                copy(namespace, base, Math.max(0, done - base), catalog);
            }
            base += namespace.sizeBytes();
        }
        catalog.change(Lifetime.ENDLESS, change -> change.head = change.head.withCopy(null));
        return progress(base);
    }

    private void discard(Contents earlier, CephCatalog catalog) throws IOException {
        catalog.change(Lifetime.ENDLESS, change -> change.head = change.head.withCopy(new Copy("", 0)));
        for (NamespaceRecord namespace : earlier.namespaces().values()) {
            RbdImage.remove(lease.client, RbdStore.imageName(namespace.uuid()));
            catalog.change(Lifetime.ENDLESS, change -> change.remove(namespace));
        }
    }

    /// Also when it goes on, since a reservation may have changed where no data has.
    private void begin(CephCatalog catalog, long done) throws IOException {
        for (NamespaceRecord namespace : done == 0 ? namespaces : List.<NamespaceRecord>of()) {
            RbdStore.requireNoImage(lease.client, namespace.uuid());
        }
        var head = new Head(
                CephCatalog.FORMAT,
                nqn.value(),
                source.serial(),
                source.unsafeShutdowns(),
                0,
                source.lastNsid(),
                source.initialNamespaces(),
                new Copy(digest, done),
                source.isRestricted());
        catalog.change(Lifetime.ENDLESS, change -> {
            change.head = head;
            namespaces.forEach(namespace -> change.put(namespace, true));
        });
    }

    /// @param base where the namespace begins, with all of them end to end
    private void copy(NamespaceRecord namespace, long base, long from, CephCatalog catalog) throws IOException {
        String name = RbdStore.imageName(namespace.uuid());
        long size = namespace.sizeBytes();
        if (from == 0) {
            RbdImage.remove(lease.client, name);
            RbdImage.create(lease.client, name, size);
        }
        try (var file = new SparseFile(FileStore.requireFile(source.directory, namespace));
                RbdImage image = RbdImage.open(lease.client, name)) {
            for (long done = from; done < size; ) {
                long start = Math.min(file.nextData(done), size);
                done = Math.min(start + WINDOW_BYTES, size);
                if (start < done && !copyWindow(file, image, start, done)) {
                    throw new IOException("the image " + name + " does not read as it was written, between bytes "
                            + start + " and " + done + "; see to Ceph and to this machine's memory");
                }
                var reached = new Copy(digest, base + done);
                catalog.change(Lifetime.ENDLESS, change -> change.head = change.head.withCopy(reached));
                listener.accept(progress(base + done));
            }
        }
    }

    /// Says whether the image then has what the file has. Holes stay holes.
    private boolean copyWindow(SparseFile file, RbdImage image, long start, long end) throws IOException {
        int length = (int) (end - start);
        file.read(start, original.address(), length);
        var extents = new TreeMap<Long, Long>();
        for (long at = start; at < end; at = file.nextData(extents.lastEntry().getValue())) {
            extents.put(at, Math.min(file.nextHole(at), end));
        }
        var writes = new ArrayList<CompletableFuture<?>>();
        extents.forEach((at, until) ->
                writes.add(io(done -> image.write(at, until - at, original.address() + at - start, done))));
        await(CompletableFuture.allOf(writes.toArray(CompletableFuture[]::new)));
        await(io(done -> image.read(start, length, readBack.address(), done)));
        return MemorySegment.mismatch(original, 0, length, readBack, 0, length) < 0;
    }

    private static CompletableFuture<?> io(Consumer<RbdImage.Completion> start) {
        var done = new CompletableFuture<Void>();
        start.accept(failure -> {
            if (failure == null) {
                done.complete(null);
            } else {
                done.completeExceptionally(failure);
            }
        });
        return done;
    }

    /// Not even an interrupt may free the memory or close the image under an I/O.
    private static void await(CompletableFuture<?> io) throws IOException {
        io.handle((_, _) -> true).join();
        Futures.await(io);
    }

    private CopyProgress progress(long bytes) {
        long total = namespaces.stream().mapToLong(NamespaceRecord::sizeBytes).sum();
        return new CopyProgress(nqn, namespaces.size(), bytes, total);
    }
}
