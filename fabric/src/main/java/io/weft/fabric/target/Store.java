package io.weft.fabric.target;

import io.weft.fabric.core.internal.Lifetime;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.UUID;

/// Where a subsystem keeps its namespaces: their records, and an [Image] each. One process serves it at a time.
///
/// A method that throws `IOException` waits until its work is durable, and a crash leaves all of it or none. It is
/// called on a virtual thread, whose carrier it must not hold. Calls for different namespaces come at once, and those
/// for one namespace in turn. A call that still waits for others when its `lifetime` ends fails, and changes nothing.
/// The other methods answer from memory.
interface Store extends AutoCloseable {
    String serial();

    /// How often writes that were acknowledged and not flushed may have been lost.
    long unsafeShutdowns();

    /// How many bytes all namespaces together have room for.
    long capacityBytes();

    long largestNamespaceBytes();

    /// How many of the namespaces named at start have been made, at any time.
    int initialNamespaces() throws IOException;

    /// Whether the subsystem was [restricted][Inventory#isRestricted] when the store was opened.
    boolean isRestricted() throws IOException;

    void restrict(boolean restricted, Lifetime lifetime) throws IOException;

    /// Those that it had when it was opened.
    List<NamespaceRecord> namespaces() throws IOException;

    /// The data of a namespace that is listed or was just created.
    Image image(UUID namespace);

    /// The part of a record that is stored.
    NamespaceRecord keptOf(NamespaceRecord namespace);

    /// Makes a namespace under an NSID that was never used. It holds zeros, or its source as it was at `moment`.
    ///
    /// @param initial whether it is the next of those named at start, which begin attached
    NamespaceRecord create(
            long blocks, int blockBytes, WeftOptions options, boolean initial, Moment moment, Lifetime lifetime)
            throws IOException;

    /// Stores a namespace's attachment, reservation and hosts.
    void save(NamespaceRecord namespace, Lifetime lifetime) throws IOException;

    /// The NSIDs that were reserved when the cache was lost, at any time, and that their writers have not flushed
    /// since.
    default Set<Integer> awaitingWriters() throws IOException {
        return Set.of();
    }

    default void writerReturned(int nsid) throws IOException {}

    /// Stores a namespace's larger size. What it gains reads as zeros.
    void grow(NamespaceRecord namespace, Lifetime lifetime) throws IOException;

    /// Decides a deletion. If [#erase] does not follow, the next start does it.
    void condemn(NamespaceRecord namespace, Lifetime lifetime) throws IOException;

    /// Frees a condemned namespace, once no request of its image can start or is running.
    void erase(NamespaceRecord namespace) throws IOException;

    /// Flushes every namespace, once no request can start or is running.
    @Override
    void close() throws IOException;
}
