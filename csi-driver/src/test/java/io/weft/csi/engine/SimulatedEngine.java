package io.weft.csi.engine;

import io.netty.channel.EventLoop;
import io.weft.blockdev.Frontend;
import io.weft.blockdev.holder.Deposits;
import io.weft.csi.engine.state.SessionRecord;
import io.weft.csi.engine.state.VolumeRecord;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.Volume;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.host.internal.LogMemory;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tls.HostTls;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.function.LongFunction;

/// The real [Engine], with its records and its log in the heap.
public final class SimulatedEngine {
    private static final Deposits NO_DEPOSITS = Deposits.none();
    private static final NodeKeyPair KEY_PAIR = NodeKeyPair.generate();

    /// Parsing them anew would be a tenth of the work.
    private static final Map<Subsystem, Route> ROUTES = new HashMap<>();

    /// What a node keeps while no engine runs.
    public static final class State implements WriteLogs.Keeper {
        /// So small that logs fill, and that some writes do not fit at all.
        private static final LogMemory.Layout LAYOUT = new LogMemory.Layout(4, 256, 2048);

        private final Map<UUID, VolumeRecord> volumes = new TreeMap<>();
        private final Map<UUID, SessionRecord> sessions = new TreeMap<>();
        private final int chunks;
        private byte[] memory;

        public State(int chunks) {
            this.chunks = chunks;
        }

        public boolean holdsVolumes() {
            return !volumes.isEmpty() || memory != null;
        }

        @Override
        public Optional<LogMemory> find() throws IOException {
            return memory == null
                    ? Optional.empty()
                    : Optional.of(LogMemory.inherit(ByteBuffer.wrap(memory), this::discard));
        }

        @Override
        public LogMemory create() {
            memory = new byte[LAYOUT.tableBytes() + chunks * LAYOUT.chunkBytes()];
            return LogMemory.create(ByteBuffer.wrap(memory), LAYOUT, this::discard);
        }

        private void discard(long offset, long bytes) {
            Arrays.fill(memory, (int) offset, (int) (offset + bytes), (byte) 0);
        }

        @Override
        public void destroy() {
            memory = null;
        }
    }

    /// Takes its time, so that other events, and a crash, can come before and after a change.
    private record Store<T>(Platform platform, Map<UUID, T> stored) implements RecordStore<T> {
        @Override
        public Map<UUID, T> readAll() {
            return new TreeMap<>(stored);
        }

        @Override
        public boolean has(UUID name) {
            return stored.containsKey(name);
        }

        @Override
        public void write(UUID name, T message) throws IOException {
            slowly(() -> stored.put(name, message));
        }

        @Override
        public void delete(UUID name) throws IOException {
            slowly(() -> stored.remove(name));
        }

        private void slowly(Runnable change) throws IOException {
            platform.sleep(Duration.ofNanos(platform.random().nextLong(2_000_000)));
            change.run();
            platform.sleep(Duration.ofNanos(platform.random().nextLong(2_000_000)));
        }
    }

    private final Engine engine;

    /// @param keys stands in for unsealing the key of a generation
    public SimulatedEngine(
            Platform platform, List<EventLoop> loops, Frontend kernel, State state, LongFunction<HostTls> keys) {
        var outside = new Surroundings(
                platform,
                NO_DEPOSITS,
                new Frontends(kernel, kernel, () -> true, loops),
                new WriteLogs(state),
                new Store<>(platform, state.volumes),
                new Store<>(platform, state.sessions),
                message -> ROUTES.computeIfAbsent(message, _ -> route(message, keys)));
        engine = new Engine(outside, io.weft.csi.engine.v1.Frontend.FRONTEND_AUTO);
    }

    private static Route route(Subsystem message, LongFunction<HostTls> keys) {
        Route plain = Route.of(message.toBuilder().clearKeys().build(), KEY_PAIR);
        SessionOptions options = plain.options();
        var ways = message.getKeysList().stream()
                .map(key -> options.ways().getFirst().withTls(keys.apply(key.getGeneration())))
                .toList();
        return new Route(
                message,
                plain.nqn(),
                new SessionOptions(options.paths(), ways, options.policy(), options.holdLimit()),
                Map.of());
    }

    public void restore() throws IOException {
        engine.restore();
    }

    public Volume attach(AttachRequest request) throws IOException {
        return engine.attach(request);
    }

    public void update(Subsystem subsystem) throws IOException {
        engine.update(subsystem);
    }

    public Optional<String> detach(String volumeId, Duration patience) throws IOException {
        return engine.detach(volumeId, patience);
    }

    public void vouch(Volume volume, boolean ours) {
        engine.vouch(volume.getVolumeId(), volume.getQuestion(), ours);
    }

    public List<Volume> list() {
        return engine.list();
    }

    public void close() {
        engine.close();
    }
}
