package io.weft.csi.imitation;

import static io.weft.csi.imitation.ImitatedNamespace.BLOCK;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.Unpooled;
import io.netty.channel.EventLoop;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockDevice;
import io.weft.blockdev.BlockRequest;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.BlockRequest.Result;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.Frontend;
import io.weft.csi.engine.SimulatedEngine;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.SealedKey;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.TlsMode;
import io.weft.csi.engine.v1.Volume;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/// An engine on real threads and sockets. The test takes the kernel's place at the device that was made last.
final class Node implements Frontend, AutoCloseable {
    private static final int BUFFER_BYTES = 16 * BLOCK;

    final Subsystem.Builder route;
    private final EventLoops loops = EventLoops.start("engine", 4);
    private final SimulatedEngine.State state = new SimulatedEngine.State(16);
    private SimulatedEngine engine = start();
    private volatile Device device;

    Node(ImitatedTarget target) {
        route = Subsystem.newBuilder()
                .setNqn(ImitatedTarget.NQN.value())
                .setHostNqn("node-1")
                .setHostId(UUID.randomUUID().toString())
                .setTls(TlsMode.TLS_MODE_DISABLED)
                .addKeys(SealedKey.getDefaultInstance());
        target.ports.forEach(port -> route.addPaths(port.endpoint().toString()));
    }

    private SimulatedEngine start() {
        return new SimulatedEngine(Platform.real(), loops.all(), this, state, _ -> HostTls.DISABLED);
    }

    void restart() throws IOException {
        engine.close();
        engine = start();
        engine.restore();
    }

    /// As its only writer.
    Volume attach(UUID namespace) throws IOException {
        return engine.attach(AttachRequest.newBuilder()
                .setVolumeId(namespace.toString())
                .setSubsystem(route)
                .setNamespaceId(namespace.toString())
                .setSingleWriter(true)
                .build());
    }

    Volume volume() {
        return engine.list().getFirst();
    }

    void vouch(boolean ours) {
        engine.vouch(volume(), ours);
    }

    /// Fills each block with `value`.
    void write(int first, int blocks, int value) {
        for (int block = first; block < first + blocks; block++) {
            assertThat(startWrite(block, value).join()).isEqualTo(Result.OK);
        }
    }

    CompletableFuture<Result> startWrite(int block, int value) {
        byte[] data = new byte[BLOCK];
        Arrays.fill(data, (byte) value);
        return submit(Operation.WRITE, block, 1, data);
    }

    /// The first byte of each block.
    byte[] read(int first, int blocks) {
        byte[] data = new byte[blocks * BLOCK];
        assertThat(submit(Operation.READ, first, blocks, data).join()).isEqualTo(Result.OK);
        byte[] values = new byte[blocks];
        for (int i = 0; i < blocks; i++) {
            values[i] = data[i * BLOCK];
        }
        return values;
    }

    Result run(Operation operation, int first, int blocks) {
        return submit(operation, first, blocks, new byte[BUFFER_BYTES]).join();
    }

    private CompletableFuture<Result> submit(Operation operation, int first, int blocks, byte[] data) {
        var done = new CompletableFuture<Result>();
        var request = new BlockRequest(Unpooled.wrappedBuffer(data)) {
            {
                set(operation, (long) first * BLOCK, (long) blocks * BLOCK, false);
            }

            @Override
            public void complete(Result result) {
                done.complete(result);
            }
        };
        Device last = device;
        last.loop.execute(() -> last.queue.submit(request));
        return done.orTimeout(2, TimeUnit.MINUTES);
    }

    @Override
    public Optional<String> obstacle() {
        return Optional.empty();
    }

    @Override
    public BlockDevice create(DeviceSpec spec, BlockBackend backend) {
        EventLoop loop = spec.loops().getLast();
        device = new Device(Path.of("/dev/" + spec.id()), loop, backend.openQueue(loop));
        return device;
    }

    @Override
    public Optional<BlockDevice> recover(DeviceSpec spec, BlockBackend backend, boolean drained) {
        return Optional.of(create(spec, backend));
    }

    @Override
    public void removeOrphan(UUID id) {}

    @Override
    public void close() {
        engine.close();
        loops.close();
    }

    private record Device(Path path, EventLoop loop, BlockBackend.Queue queue) implements BlockDevice {
        @Override
        public void grow(long sizeBytes) {}

        @Override
        public void remove() {}

        @Override
        public boolean suspend(Duration limit) {
            return true;
        }
    }
}
