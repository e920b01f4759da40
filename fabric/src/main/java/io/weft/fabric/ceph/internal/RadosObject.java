package io.weft.fabric.ceph.internal;

import static io.weft.fabric.ceph.internal.CephException.check;
import static io.weft.fabric.ceph.internal.CephException.succeeded;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.blockdev.linux.Errno;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;

/// An object of a pool, with its sorted map of texts and its exclusive locks.
public record RadosObject(Client client, String name) {
    /// Who has a lock.
    public record Holder(String client, String cookie, String address) {}

    private static final int MAY_RENEW = 1;
    private static final int MUST_RENEW = 2;
    private static final int NAME_BYTES = 512;

    public boolean exists() throws IOException {
        return client.attempt("read " + client.options, Errno.ENOENT, Function.RADOS_STAT, client.pool, name, 0, 0);
    }

    /// The first entries of the map. Those beyond what an OSD gives at once are read later than the others.
    public NavigableMap<String, String> read(int count) throws IOException {
        return client.call(arena -> {
            var entries = new TreeMap<String, String>();
            boolean more = true;
            while (more && entries.size() < count) {
                more = readOn(entries, count - entries.size(), arena);
            }
            return entries;
        });
    }

    private boolean readOn(NavigableMap<String, String> entries, int count, Arena arena) throws CephException {
        MemorySegment iterator = arena.allocate(JAVA_LONG);
        MemorySegment more = arena.allocate(JAVA_BYTE);
        MemorySegment outcome = arena.allocate(JAVA_INT);
        String after = entries.isEmpty() ? "" : entries.lastKey();
        long operation = Function.RADOS_CREATE_READ_OP.call();
        Function.RADOS_READ_OP_OMAP_GET_VALS2.call(operation, after, "", count, iterator, more, outcome);
        try {
            String action = "read " + client.options;
            if (succeeded(Function.RADOS_READ_OP_OPERATE.call(operation, client.pool, name, 0), Errno.ENOENT, action)) {
                check(outcome.get(JAVA_INT, 0), action);
                collect(iterator.get(JAVA_LONG, 0), entries, arena);
            }
            return more.get(JAVA_BYTE, 0) != 0;
        } finally {
            Function.RADOS_OMAP_GET_END.call(iterator.get(JAVA_LONG, 0));
            Function.RADOS_RELEASE_READ_OP.call(operation);
        }
    }

    private static void collect(long iterator, Map<String, String> entries, Arena arena) {
        MemorySegment key = arena.allocate(JAVA_LONG);
        MemorySegment value = arena.allocate(JAVA_LONG);
        MemorySegment length = arena.allocate(JAVA_LONG);
        while ((int) Function.RADOS_OMAP_GET_NEXT2.call(iterator, key, value, 0, length) == 0
                && key.get(JAVA_LONG, 0) != 0) {
            entries.put(
                    Function.MEMORY.getString(key.get(JAVA_LONG, 0)),
                    new String(Function.bytesAt(value.get(JAVA_LONG, 0), length.get(JAVA_LONG, 0)), UTF_8));
        }
    }

    /// Changes the map durably, in one step.
    public void write(Map<String, String> entries, Collection<String> removed) throws IOException {
        client.call(arena -> {
            long operation = Function.RADOS_CREATE_WRITE_OP.call();
            try {
                long[] lengths = entries.values().stream()
                        .mapToLong(value -> value.getBytes(UTF_8).length)
                        .toArray();
                Function.RADOS_WRITE_OP_OMAP_SET.call(
                        operation,
                        strings(entries.keySet(), arena),
                        strings(entries.values(), arena),
                        arena.allocateFrom(JAVA_LONG, lengths),
                        entries.size());
                if (!removed.isEmpty()) {
                    Function.RADOS_WRITE_OP_OMAP_RM_KEYS.call(operation, strings(removed, arena), removed.size());
                }
                return check(
                        Function.RADOS_WRITE_OP_OPERATE.call(operation, client.pool, name, 0, 0),
                        "write to " + client.options);
            } finally {
                Function.RADOS_RELEASE_WRITE_OP.call(operation);
            }
        });
    }

    private static MemorySegment strings(Collection<String> texts, Arena arena) {
        return arena.allocateFrom(
                JAVA_LONG,
                texts.stream()
                        .mapToLong(text -> arena.allocateFrom(text).address())
                        .toArray());
    }

    /// Takes or renews a lock, unless another client has it.
    ///
    /// @param time after which Ceph forgets it, or zero for never
    public boolean lock(String lock, Duration time) throws IOException {
        return client.call(arena -> succeeded(
                Function.RADOS_LOCK_EXCLUSIVE.call(
                        client.pool, name, lock, "", "", arena.allocateFrom(JAVA_LONG, time.toSeconds(), 0), MAY_RENEW),
                Errno.EBUSY,
                "take a lock in " + client.options));
    }

    /// Fails unless this client has a lock that it took for ever.
    public void requireLock(String lock) throws IOException {
        client.run("renew the lock", Function.RADOS_LOCK_EXCLUSIVE, client.pool, name, lock, "", "", 0, MUST_RENEW);
    }

    public void unlock(String lock) throws IOException {
        client.attempt("release a lock", Errno.ENOENT, Function.RADOS_UNLOCK, client.pool, name, lock, "");
    }

    /// Takes a lock away, unless it has changed hands.
    public void breakLock(String lock, Holder holder) throws IOException {
        client.attempt(
                "break a lock",
                Errno.ENOENT,
                Function.RADOS_BREAK_LOCK,
                client.pool,
                name,
                lock,
                holder.client,
                holder.cookie);
    }

    public Optional<Holder> holder(String lock) throws IOException {
        return client.call(arena -> {
            // A tag, a client, a cookie and an address, each with its length.
            List<MemorySegment> texts =
                    Stream.generate(() -> arena.allocate(NAME_BYTES)).limit(4).toList();
            var arguments = new ArrayList<Object>(List.of(client.pool, name, lock, arena.allocate(JAVA_INT)));
            texts.forEach(text -> arguments.addAll(List.of(text, arena.allocateFrom(JAVA_LONG, NAME_BYTES))));
            long count = Function.RADOS_LIST_LOCKERS.call(arguments.toArray());
            return succeeded(count, Errno.ENOENT, "read a lock in " + client.options) && count > 0
                    ? Optional.of(new Holder(
                            texts.get(1).getString(0),
                            texts.get(2).getString(0),
                            texts.get(3).getString(0)))
                    : Optional.empty();
        });
    }
}
