package io.weft.fabric.ceph.internal;

import static io.weft.fabric.ceph.internal.CephException.check;
import static io.weft.fabric.ceph.internal.CephException.succeeded;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.blockdev.linux.Errno;
import io.weft.fabric.state.internal.DiskWait;
import io.weft.nvme.BadInputException;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.jspecify.annotations.Nullable;

/// One client of a pool: what Ceph knows by an address, and blocklists as a whole. Safe for any thread.
///
/// A call to the OSDs waits for as long as Ceph takes. It has no timeout, since a write that timed out could still
/// land.
public final class Client implements AutoCloseable {
    /// Calls to the libraries, with memory for their results.
    interface Calls<T extends @Nullable Object> {
        T make(Arena arena) throws IOException;
    }

    private static final Duration CONNECT_LIMIT = Duration.ofSeconds(15);

    /// The client must never return, even from a machine that was suspended for long.
    private static final Duration BLOCKLIST_TIME = Duration.ofDays(3650);

    private static final ObjectMapper JSON = new ObjectMapper();

    /// What a configuration file may change. Ceph's log would repeat each error, at length.
    private static final Map<String, String> DEFAULTS = Map.of(
            "log_to_stderr", "false",
            "err_to_stderr", "false",
            "client_mount_timeout", Long.toString(CONNECT_LIMIT.toSeconds()),
            "rbd_concurrent_management_ops", "32");

    private static final Map<String, String> REQUIRED = Map.of(
            "rados_osd_op_timeout", "0",
            "rados_mon_op_timeout", "30",
            // The queues bound what is in flight. At these limits, one slow image would stop all calls.
            "objecter_inflight_ops", "0",
            "objecter_inflight_op_bytes", "0",
            // Such a clone outlives its source, which Ceph keeps out of sight until the last one goes.
            "rbd_default_clone_format", "2",
            "rbd_move_parent_to_trash_on_remove", "true");

    public final CephOptions options;

    /// What must be closed before the client.
    final Set<Runnable> dependents = ConcurrentHashMap.newKeySet();

    /// The `rados_ioctx_t`.
    final long pool;

    private final long cluster;

    /// Calls share it, and closing takes it.
    private final ReadWriteLock handles = new ReentrantReadWriteLock();

    private boolean closed;

    /// Fails with a line that tells the user what to see to.
    public static Client connect(CephOptions options) throws IOException {
        Function.load();
        var connected = new CompletableFuture<Client>();
        DiskWait.start(() -> {
            try {
                var client = new Client(options);
                if (!connected.complete(client)) {
                    client.close();
                }
            } catch (IOException | RuntimeException e) {
                connected.completeExceptionally(e);
            }
        });
        // The library's own limit is for each of many attempts.
        CompletableFuture.delayedExecutor(CONNECT_LIMIT.toSeconds(), TimeUnit.SECONDS)
                .execute(() -> connected.completeExceptionally(silence(options)));
        try {
            return Futures.await(connected);
        } catch (IOException e) {
            if (e.getCause() instanceof BadInputException bad) {
                throw bad;
            }
            throw e;
        }
    }

    private Client(CephOptions options) throws IOException {
        this.options = options;
        try (var arena = Arena.ofConfined()) {
            MemorySegment handle = arena.allocate(JAVA_LONG);
            check(Function.RADOS_CREATE.call(handle, options.user()), "start Ceph's client");
            cluster = handle.get(JAVA_LONG, 0);
            try {
                configure();
                authenticate();
                if (!succeeded(
                        Function.RADOS_IOCTX_CREATE.call(cluster, options.pool(), handle),
                        Errno.ENOENT,
                        "open " + options)) {
                    throw new BadInputException("Ceph has no pool " + options.pool() + "; create it, or name another");
                }
            } catch (IOException | RuntimeException e) {
                Function.RADOS_SHUTDOWN.call(cluster);
                throw e;
            }
            pool = handle.get(JAVA_LONG, 0);
        }
        Function.RADOS_IOCTX_SET_NAMESPACE.call(pool, options.namespace());
        // On a full pool, what needs space fails and the rest goes on. Without this every write would wait.
        Function.RADOS_SET_POOL_FULL_TRY.call(pool);
    }

    private void configure() throws IOException {
        set(DEFAULTS);
        int result = (int) Function.RADOS_CONF_READ_FILE.call(
                cluster, options.configuration().toString());
        if (result < 0) {
            throw new BadInputException("cannot read Ceph's configuration " + options.configuration() + ": "
                    + CephException.describe(-result) + "; 'ceph config generate-minimal-conf' prints one");
        }
        set(REQUIRED);
    }

    private void set(Map<String, String> settings) throws CephException {
        for (Map.Entry<String, String> setting : settings.entrySet()) {
            check(
                    Function.RADOS_CONF_SET.call(cluster, setting.getKey(), setting.getValue()),
                    "set " + setting.getKey());
        }
    }

    private void authenticate() throws IOException {
        long result = Function.RADOS_CONNECT.call(cluster);
        switch (-(int) result) {
            case CephException.EPERM, CephException.EACCES ->
                throw new IOException("Ceph does not accept the key of client." + options.user()
                        + "; check that the keyring is there and holds it");
            case Errno.ENOENT ->
                throw new IOException(options.configuration() + " leads to no monitor, or to no key of client."
                        + options.user() + "; check its 'mon host' and 'keyring'");
            case CephException.ETIMEDOUT -> throw silence(options);
            default -> check(result, "connect to Ceph");
        }
    }

    private static IOException silence(CephOptions options) {
        return new IOException("no Ceph monitor answers; check 'mon host' in " + options.configuration());
    }

    /// Runs `calls` on a thread that may sleep in native code, and keeps the client open meanwhile.
    <T extends @Nullable Object> T call(Calls<T> calls) throws IOException {
        return DiskWait.call(() -> {
            handles.readLock().lock();
            try (var arena = Arena.ofConfined()) {
                if (closed) {
                    throw new CephException("use " + options, CephException.EBLOCKLISTED);
                }
                return calls.make(arena);
            } finally {
                handles.readLock().unlock();
            }
        });
    }

    /// One call that must succeed.
    void run(String action, Function function, Object... arguments) throws IOException {
        call(_ -> check(function.call(arguments), action));
    }

    /// One call that must succeed or fail with `errno`. Says whether it succeeded.
    boolean attempt(String action, int errno, Function function, Object... arguments) throws IOException {
        return call(_ -> succeeded(function.call(arguments), errno, action));
    }

    /// Has the monitors shut a client out. Each OSD obeys from when it has their new map: see [#catchUp].
    public void blocklist(String address) throws IOException {
        run("blocklist " + address, Function.RADOS_BLOCKLIST_ADD, cluster, address, BLOCKLIST_TIME.toSeconds());
    }

    /// Fetches the newest map. An OSD serves this client's later calls only once it has that map too.
    public void catchUp() throws IOException {
        run("read Ceph's map", Function.RADOS_WAIT_FOR_LATEST_OSDMAP, cluster);
    }

    /// What the pool holds and has room for, within its quota. Empty until Ceph's manager has reported on it.
    public OptionalLong capacityBytes() throws IOException {
        for (JsonNode listed : askMonitors("{\"prefix\": \"df\", \"detail\": \"detail\", \"format\": \"json\"}")
                .path("pools")) {
            if (listed.path("name").asText().equals(options.pool())) {
                JsonNode figures = listed.path("stats");
                long room = figures.path("stored").asLong()
                        + figures.path("max_avail").asLong();
                long quota = figures.path("quota_bytes").asLong();
                return OptionalLong.of(quota > 0 ? Math.min(quota, room) : room);
            }
        }
        return OptionalLong.empty();
    }

    private JsonNode askMonitors(String command) throws IOException {
        return call(arena -> {
            MemorySegment commands =
                    arena.allocateFrom(JAVA_LONG, arena.allocateFrom(command).address());
            MemorySegment answer = arena.allocate(JAVA_LONG);
            MemorySegment length = arena.allocate(JAVA_LONG);
            long result = Function.RADOS_MON_COMMAND.call(cluster, commands, 1, "", 0, answer, length, 0, 0);
            byte[] json = take(answer, length);
            check(result, "ask Ceph's monitors");
            return JSON.readTree(json);
        });
    }

    /// Copies and frees a buffer that the library has allocated.
    static byte[] take(MemorySegment pointer, MemorySegment length) {
        byte[] bytes = Function.bytesAt(pointer.get(JAVA_LONG, 0), length.get(JAVA_LONG, 0));
        Function.RADOS_BUFFER_FREE.call(pointer.get(JAVA_LONG, 0));
        return bytes;
    }

    @Override
    public void close() throws IOException {
        closeWith(() -> {});
    }

    /// Waits for the calls in progress, and makes those of `last` the last. No I/O of an image may be in flight.
    public void closeWith(DiskWait.Step last) throws IOException {
        DiskWait.run(() -> {
            handles.writeLock().lock();
            try {
                if (!closed) {
                    last.run();
                }
            } finally {
                shutDown();
                handles.writeLock().unlock();
            }
        });
    }

    private void shutDown() {
        if (!closed) {
            closed = true;
            List.copyOf(dependents).forEach(Runnable::run);
            Function.RADOS_IOCTX_DESTROY.call(pool);
            Function.RADOS_SHUTDOWN.call(cluster);
        }
    }
}
