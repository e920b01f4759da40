package io.weft.fabric.target;

import static io.weft.nvme.wire.IdentifyNamespace.NO_ID;

import io.weft.fabric.ceph.internal.CephException;
import io.weft.fabric.ceph.internal.Client;
import io.weft.fabric.ceph.internal.RbdImage;
import io.weft.fabric.core.internal.Lifetime;
import io.weft.fabric.target.CephCatalog.Contents;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.IntFunction;
import java.util.function.LongSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Namespaces in a Ceph pool, for the length of one [Lease]: a row in the [CephCatalog] and an RBD image each.
final class RbdStore implements Store {
    /// Deleting an image visits every 4 MiB of it.
    static final long LARGEST_BYTES = 64L << 40;

    private static final Logger log = LoggerFactory.getLogger(RbdStore.class);

    private interface Work<T> {
        T run() throws IOException;
    }

    /// A row that is not complete. Until it is gone, no other may have its UUID and so its image.
    private record Remains(NamespaceRecord namespace, Turns turns) {}

    private final Client client;
    private final CephCatalog catalog;
    private final List<NamespaceRecord> found;
    private final LongSupplier capacity;
    private final Map<UUID, RbdVolume> volumes = new ConcurrentHashMap<>();
    private final Map<UUID, Remains> remains = new ConcurrentHashMap<>();

    /// It opens no image and waits for no removal, so that a takeover is quick however much is stored.
    RbdStore(Lease lease, Contents contents, LongSupplier capacity) {
        this.capacity = capacity;
        client = lease.client;
        catalog = new CephCatalog(lease, contents.head());
        found = List.copyOf(contents.namespaces().values());
        List<Remains> left = contents.incomplete().stream().map(this::remainsOf).toList();
        Thread.startVirtualThread(() -> left.forEach(this::clearOrLog));
    }

    static String imageName(UUID namespace) {
        return "weft-" + namespace;
    }

    static void requireNoImage(Client client, UUID namespace) throws IOException {
        if (RbdImage.exists(client, imageName(namespace))) {
            throw new IOException("the image " + imageName(namespace) + " exists in " + client.options
                    + " and belongs to no namespace; rename it");
        }
    }

    @Override
    public String serial() {
        return catalog.head().serial();
    }

    /// Nothing is acknowledged before it is durable, so this stays as a file target left it.
    @Override
    public long unsafeShutdowns() {
        return catalog.head().unsafeShutdowns();
    }

    @Override
    public long capacityBytes() {
        return capacity.getAsLong();
    }

    @Override
    public long largestNamespaceBytes() {
        return LARGEST_BYTES;
    }

    @Override
    public int initialNamespaces() {
        return catalog.head().initialNamespaces();
    }

    @Override
    public boolean isRestricted() {
        return catalog.head().restricted();
    }

    @Override
    public void restrict(boolean restricted, Lifetime lifetime) throws IOException {
        forHost(() -> catalog.change(lifetime, change -> change.head = change.head.withRestricted(restricted)));
    }

    @Override
    public List<NamespaceRecord> namespaces() {
        return found;
    }

    @Override
    public RbdVolume image(UUID namespace) {
        return volumes.computeIfAbsent(namespace, _ -> new RbdVolume(client, imageName(namespace)));
    }

    @Override
    public NamespaceRecord keptOf(NamespaceRecord namespace) {
        return namespace;
    }

    @Override
    public NamespaceRecord create(
            long blocks, int blockBytes, WeftOptions options, boolean initial, Moment moment, Lifetime lifetime)
            throws IOException {
        UUID uuid = options.uuid();
        IntFunction<NamespaceRecord> numbered =
                nsid -> new NamespaceRecord(nsid, uuid, blocks, blockBytes, initial, options.snapshot());
        return forHost(() -> {
            Remains earlier = remains.get(uuid);
            if (earlier != null) {
                clear(earlier);
            }
            requireNoImage(client, uuid);
            NamespaceRecord record = numbered.apply(catalog.change(lifetime, change -> {
                        int nsid = Math.incrementExact(change.head.lastNsid());
                        change.head = change.head.withCounts(nsid, change.head.initialNamespaces());
                        change.put(numbered.apply(nsid), false);
                    })
                    .lastNsid());
            try {
                build(record, options.source(), moment);
                complete(record, initial);
                return record;
            } catch (IOException | RuntimeException e) {
                clearOrLog(remainsOf(record));
                throw e;
            }
        });
    }

    private void build(NamespaceRecord record, UUID source, Moment moment) throws IOException {
        String name = imageName(record.uuid());
        if (source.equals(NO_ID)) {
            RbdImage.create(client, name, record.sizeBytes());
        } else {
            image(source).cloneTo(name, moment);
            image(record.uuid()).growTo(record.sizeBytes());
        }
    }

    private void complete(NamespaceRecord record, boolean initial) throws IOException {
        catalog.change(Lifetime.ENDLESS, change -> {
            change.put(record, true);
            if (initial) {
                change.head = change.head.withCounts(change.head.lastNsid(), change.head.initialNamespaces() + 1);
            }
        });
    }

    @Override
    public void save(NamespaceRecord namespace, Lifetime lifetime) throws IOException {
        forHost(() -> catalog.change(lifetime, change -> change.put(namespace, true)));
    }

    @Override
    public void grow(NamespaceRecord namespace, Lifetime lifetime) throws IOException {
        forHost(() -> {
            image(namespace.uuid()).growTo(namespace.sizeBytes());
            return catalog.change(lifetime, change -> change.put(namespace, true));
        });
    }

    @Override
    public void condemn(NamespaceRecord namespace, Lifetime lifetime) throws IOException {
        forHost(() -> catalog.change(lifetime, change -> change.put(namespace, false)));
    }

    @Override
    public void erase(NamespaceRecord namespace) throws IOException {
        forHost(() -> clear(remainsOf(namespace)));
    }

    private Remains remainsOf(NamespaceRecord namespace) {
        return remains.computeIfAbsent(namespace.uuid(), _ -> new Remains(namespace, new Turns()));
    }

    /// Says whether they were still there.
    private boolean clear(Remains old) throws IOException {
        UUID uuid = old.namespace.uuid();
        try (var _ = old.turns.take(Lifetime.ENDLESS)) {
            if (!old.equals(remains.get(uuid))) {
                return false;
            }
            RbdVolume volume = volumes.remove(uuid);
            if (volume != null) {
                volume.close();
            }
            RbdImage.remove(client, imageName(uuid));
            catalog.change(Lifetime.ENDLESS, change -> change.remove(old.namespace));
            return remains.remove(uuid, old);
        }
    }

    private void clearOrLog(Remains old) {
        try {
            clear(old);
        } catch (IOException e) {
            log.warn("{}; the next active target tries again", e.getMessage());
        }
    }

    /// Gives a failure of Ceph the status that tells a host what to do.
    private static <T> T forHost(Work<T> work) throws IOException {
        try {
            return work.run();
        } catch (CephException e) {
            if (e.isShutOut() || e.isFull()) {
                throw new StatusException(
                        e.isFull() ? Status.INSUFFICIENT_CAPACITY : Status.ANA_INACCESSIBLE, Futures.reason(e));
            }
            throw e;
        }
    }

    /// There is nothing to flush, and the images close with the lease's client.
    @Override
    public void close() {}
}
