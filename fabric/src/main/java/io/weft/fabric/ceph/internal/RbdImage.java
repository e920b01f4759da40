package io.weft.fabric.ceph.internal;

import static io.weft.fabric.ceph.internal.CephException.check;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.weft.blockdev.linux.Errno;
import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandles;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/// An open image, of which the client keeps nothing: each read comes from the OSDs, and a write ends when all copies
/// are
/// durable. Closing its client closes it.
public final class RbdImage implements AutoCloseable {
    /// Hears of the end of an I/O, on a thread of the library. It must not wait or throw.
    public interface Completion {
        void completed(@Nullable CephException failure);
    }

    private record Pending(RbdImage image, String verb, Completion completion) {}

    /// Layering and deep-flatten. An exclusive lock would have to be broken for each image at a takeover, and the
    /// object
    /// map that rests on it lets a client that is shut out answer reads from memory.
    private static final long FEATURES = 1 | 1 << 5;

    /// An image's own settings outrank those of its pool, which outrank the client's. Clones inherit them.
    private static final Map<String, String> SETTINGS = Map.of(
            "conf_rbd_cache", "false",
            "conf_rbd_io_scheduler", "none",
            "conf_rbd_read_from_replica_policy", "default");

    /// The snapshot that a clone is made from. Once it is removed, Ceph keeps it for the clone under another name.
    private static final String CLONING = "weft-cloning";

    private static final long CALLBACK = Function.callback(MethodHandles.lookup(), "completed", 2);
    private static final Map<Long, Pending> pending = new ConcurrentHashMap<>();

    private final Client client;
    private final String name;
    private final long handle;
    private final Runnable closer = this::release;

    private RbdImage(Client client, String name, long handle) {
        this.client = client;
        this.name = name;
        this.handle = handle;
        client.dependents.add(closer);
    }

    public static boolean exists(Client client, String name) throws IOException {
        return new RadosObject(client, "rbd_id." + name).exists();
    }

    /// Fails unless the client's RBD namespace has been created. A pool's own needs no creation.
    public static void requireDirectory(Client client) throws IOException {
        if (!client.options.namespace().isEmpty() && !new RadosObject(client, "rbd_directory").exists()) {
            throw new BadInputException(client.options + " does not exist; make it with 'rbd namespace create'");
        }
    }

    public static void create(Client client, String name, long bytes) throws IOException {
        // Every removal goes through this object, and a full pool would have no room to make it.
        new RadosObject(client, "rbd_trash").write(Map.of(), List.of());
        client.call(arena -> check(
                Function.RBD_CREATE2.call(client.pool, name, bytes, FEATURES, arena.allocate(JAVA_INT)),
                "create the image " + name));
        try (RbdImage image = open(client, name)) {
            for (Map.Entry<String, String> setting : SETTINGS.entrySet()) {
                client.run(
                        "configure the image " + name,
                        Function.RBD_METADATA_SET,
                        image.handle,
                        setting.getKey(),
                        setting.getValue());
            }
        }
    }

    public static RbdImage open(Client client, String name) throws IOException {
        return client.call(arena -> {
            MemorySegment handle = arena.allocate(JAVA_LONG);
            check(Function.RBD_OPEN.call(client.pool, name, handle, 0), "open the image " + name);
            return new RbdImage(client, name, handle.get(JAVA_LONG, 0));
        });
    }

    /// Removes an image that nobody has open, or what a crash has left of it. Its clones stay whole.
    public static void remove(Client client, String name) throws IOException {
        try (RbdImage image = open(client, name)) {
            image.removeSnapshot();
        } catch (CephException e) {
            if (!e.isMissing()) {
                throw e;
            }
        }
        String action = "remove the image " + name;
        // librbd also answers so when it could not move the image to the trash.
        if (!client.attempt(action, Errno.ENOENT, Function.RBD_REMOVE, client.pool, name) && exists(client, name)) {
            throw new CephException(action, Errno.EIO);
        }
    }

    /// An image has one such snapshot at most, which a crash may have left.
    public void takeSnapshot() throws IOException {
        client.run("take a snapshot of the image " + name, Function.RBD_SNAP_CREATE, handle, CLONING);
    }

    /// Makes an image that shares the snapshot's data.
    public void cloneSnapshotTo(String copy) throws IOException {
        client.call(arena -> check(
                Function.RBD_CLONE2.call(
                        client.pool, name, CLONING, client.pool, copy, FEATURES, arena.allocate(JAVA_INT), 0, 0),
                "clone the image " + name));
    }

    public void removeSnapshot() throws IOException {
        client.attempt(
                "remove a snapshot of the image " + name, Errno.ENOENT, Function.RBD_SNAP_REMOVE, handle, CLONING);
    }

    /// Never shrinks it.
    public void growTo(long bytes) throws IOException {
        client.call(arena -> {
            MemorySegment size = arena.allocate(JAVA_LONG);
            check(Function.RBD_GET_SIZE.call(handle, size), "read the size of the image " + name);
            return size.get(JAVA_LONG, 0) >= bytes
                    ? 0
                    : check(Function.RBD_RESIZE.call(handle, bytes), "grow the image " + name);
        });
    }

    /// This and the other I/O return at once. The caller keeps the image open, and the memory, until `completion`.
    public void read(long offset, long length, long address, Completion completion) {
        long begun = begin("read", completion);
        started(begun, Function.RBD_AIO_READ.callWith(handle, offset, length, address, begun));
    }

    public void write(long offset, long length, long address, Completion completion) {
        long begun = begin("write", completion);
        started(begun, Function.RBD_AIO_WRITE.callWith(handle, offset, length, address, begun));
    }

    /// Frees a range, which then reads as zeros to the byte. A discard would pass over its unaligned ends.
    public void zero(long offset, long length, Completion completion) {
        long begun = begin("zero", completion);
        started(begun, Function.RBD_AIO_WRITE_ZEROES.callWith(handle, offset, length, begun));
    }

    /// Returns an `rbd_completion_t`.
    private long begin(String verb, Completion completion) {
        try (var arena = Arena.ofConfined()) {
            MemorySegment made = arena.allocate(JAVA_LONG);
            Function.RBD_AIO_CREATE_COMPLETION.callWith(0, CALLBACK, made.address());
            pending.put(made.get(JAVA_LONG, 0), new Pending(this, verb, completion));
            return made.get(JAVA_LONG, 0);
        }
    }

    private static void started(long completion, long result) {
        int status = (int) result;
        if (status < 0) {
            end(completion, status);
        }
    }

    @SuppressWarnings({"UnusedMethod", "UnusedVariable"})
    private static void completed(long completion, long argument) {
        end(completion, Function.RBD_AIO_GET_RETURN_VALUE.callWith(completion));
    }

    private static void end(long completion, long result) {
        Pending io = Objects.requireNonNull(pending.remove(completion));
        Function.RBD_AIO_RELEASE.callWith(completion);
        io.completion.completed(
                result < 0 ? new CephException(io.verb + " the image " + io.image.name, (int) -result) : null);
    }

    @Override
    public void close() throws IOException {
        client.call(_ -> {
            release();
            return true;
        });
    }

    private void release() {
        if (client.dependents.remove(closer)) {
            Function.RBD_CLOSE.call(handle);
        }
    }
}
