package io.weft.fabric.target;

import io.weft.fabric.ceph.internal.Client;
import io.weft.fabric.target.CephCatalog.Contents;
import io.weft.fabric.target.CephCatalog.Head;
import io.weft.fabric.target.Viewer.Scene;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// A subsystem in Ceph as it was last read, which is what a standby shows its hosts.
final class PoolView implements Inventory {
    private final Client observer;
    private final Nqn nqn;
    private final OptionalLong limit;
    private final Controllers controllers;
    private volatile @Nullable Contents contents;
    private volatile long poolBytes;
    private volatile long readAt;

    PoolView(Client observer, TargetOptions options, Controllers controllers) {
        this.observer = observer;
        this.controllers = controllers;
        nqn = options.nqn;
        limit = options.capacityBytes;
    }

    /// Catches up with every change that was made before the call.
    void refresh() throws IOException {
        long started = System.nanoTime();
        Optional<Head> head = CephCatalog.readHead(observer, nqn);
        if (head.isPresent() && isNews(head.get())) {
            CephCatalog.read(observer, nqn).ifPresent(this::show);
        }
        readAt = started;
    }

    private boolean isNews(Head head) {
        Contents known = contents;
        return known == null || head.revision() > known.head().revision();
    }

    synchronized void show(Contents next) {
        if (next.head().copy() != null) {
            throw new BadInputException("the copy of a file target into " + observer.options
                    + " is unfinished; run 'weft copy-target' to its end first");
        }
        if (isNews(next.head())) {
            Contents before = Objects.requireNonNullElse(contents, next);
            contents = next;
            Stream.of(before, next)
                    .flatMap(either -> either.namespaces().keySet().stream())
                    .distinct()
                    .filter(nsid -> !scene(before, nsid).equals(scene(next, nsid)))
                    .forEach(nsid -> controllers.namespaceChanged(nsid, scene(before, nsid), scene(next, nsid)));
        }
    }

    private static Scene scene(Contents contents, int nsid) {
        return new Scene(contents.namespaces().get(nsid), contents.head().restricted());
    }

    /// Whether Ceph has shown a subsystem here within the time that a lease lasts.
    boolean isRecent() {
        return contents != null && System.nanoTime() - readAt < Lease.VALIDITY.toNanos();
    }

    /// Keeps the last figure while Ceph has none.
    void measure() throws IOException {
        if (limit.isEmpty()) {
            poolBytes = observer.capacityBytes()
                    .orElseThrow(() -> new IOException("Ceph has no figures for " + observer.options
                            + " yet; start its manager, or give --capacity"));
        }
    }

    private Contents contents() {
        return Objects.requireNonNull(contents);
    }

    @Override
    public String serial() {
        return contents().head().serial();
    }

    @Override
    public long unsafeShutdowns() {
        return contents().head().unsafeShutdowns();
    }

    @Override
    public long capacityBytes() {
        return limit.orElse(poolBytes);
    }

    @Override
    public long unallocatedBytes() {
        return Math.max(
                0,
                capacityBytes()
                        - records().stream()
                                .mapToLong(NamespaceRecord::sizeBytes)
                                .sum());
    }

    @Override
    public long largestNamespaceBytes() {
        return RbdStore.LARGEST_BYTES;
    }

    @Override
    public boolean isRestricted() {
        return contents().head().restricted();
    }

    @Override
    public List<NamespaceRecord> records() {
        Contents known = contents;
        return known == null ? List.of() : List.copyOf(known.namespaces().values());
    }

    @Override
    public Optional<NamespaceRecord> record(int nsid) {
        return Optional.ofNullable(contents().namespaces().get(nsid));
    }
}
