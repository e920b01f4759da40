package io.weft.csi.engine.simulation;

import io.netty.buffer.Unpooled;
import io.netty.channel.EventLoop;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockDevice;
import io.weft.blockdev.BlockRequest;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.BlockRequest.Result;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.Frontend;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;

/// A node's block devices. They outlive the engine, and give the next one every request that was not answered.
final class Kernel implements Frontend {
    /// @param data of a write; a read gets its own with the answer
    record Request(
            Operation operation,
            long offset,
            int length,
            boolean forceUnitAccess,
            byte[] data,
            BiConsumer<Result, byte[]> answer) {}

    private final World world;
    private final Map<Path, Device> devices = new LinkedHashMap<>();
    private SimulatedProcess engine;

    Kernel(World world) {
        this.world = world;
    }

    void engineStarted(SimulatedProcess process) {
        engine = process;
        devices.values().forEach(device -> device.queues = List.of());
    }

    Device device(String path) {
        return devices.get(Path.of(path));
    }

    boolean hasDevices() {
        return !devices.isEmpty();
    }

    private static Path pathOf(UUID id) {
        return Path.of(id.toString());
    }

    @Override
    public Optional<String> obstacle() {
        return Optional.empty();
    }

    @Override
    public BlockDevice create(DeviceSpec spec, BlockBackend backend) {
        devices.put(pathOf(spec.id()), new Device(pathOf(spec.id())));
        return recover(spec, backend, true).orElseThrow();
    }

    @Override
    public Optional<BlockDevice> recover(DeviceSpec spec, BlockBackend backend, boolean drained) {
        return Optional.ofNullable(devices.get(pathOf(spec.id()))).map(device -> device.serve(spec, backend));
    }

    @Override
    public void removeOrphan(UUID id) {
        devices.remove(pathOf(id));
    }

    private record Queue(EventLoop loop, BlockBackend.Queue backend) {}

    final class Device implements BlockDevice {
        private final Path path;
        private final List<Request> unanswered = new ArrayList<>();
        private List<Queue> queues = List.of();
        private boolean taking;
        private int taken;
        private CompletableFuture<Void> idle = new CompletableFuture<>();

        private Device(Path path) {
            this.path = path;
        }

        private Device serve(DeviceSpec spec, BlockBackend backend) {
            queues = spec.loops().stream()
                    .map(loop -> new Queue(loop, backend.openQueue(loop)))
                    .toList();
            taking = true;
            taken = 0;
            idle = new CompletableFuture<>();
            unanswered.forEach(this::deliver);
            return this;
        }

        void submit(Request request) {
            unanswered.add(request);
            if (taking && !queues.isEmpty()) {
                deliver(request);
            }
        }

        private void deliver(Request request) {
            Queue queue = world.pick(queues);
            byte[] buffer = request.data().clone();
            var delivered = new BlockRequest(Unpooled.wrappedBuffer(buffer)) {
                {
                    set(request.operation(), request.offset(), request.length(), request.forceUnitAccess());
                }

                @Override
                public void complete(Result result) {
                    // A step later, so that a crash can come between the engine's last word and the kernel's.
                    queue.loop().execute(() -> answer(request, result, buffer));
                }
            };
            taken++;
            queue.loop().execute(() -> queue.backend().submit(delivered));
        }

        private void answer(Request request, Result result, byte[] buffer) {
            if (!queues.isEmpty()) {
                unanswered.removeIf(waiting -> waiting.answer() == request.answer());
                request.answer().accept(result, buffer);
                if (--taken == 0 && !taking) {
                    idle.complete(null);
                }
            }
        }

        private boolean drain(Duration limit) throws IOException {
            taking = false;
            return taken == 0 || engine.await(idle, limit);
        }

        @Override
        public Path path() {
            return path;
        }

        @Override
        public void grow(long sizeBytes) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void remove() throws IOException {
            drain(Duration.ofDays(1));
            devices.remove(path);
        }

        @Override
        public boolean suspend(Duration limit) throws IOException {
            boolean drained = drain(limit);
            queues = List.of();
            return drained;
        }
    }
}
