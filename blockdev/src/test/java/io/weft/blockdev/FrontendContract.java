package io.weft.blockdev;

import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.netty.channel.IoEventLoop;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.channel.epoll.EpollIoHandler;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.BlockRequest.Result;
import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.RequestPool;
import io.weft.blockdev.linux.Syscall;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// What every front end must do, checked on real devices.
public abstract class FrontendContract {
    protected static final int MIB = 1 << 20;
    protected static final int SIZE = 8 * MIB;

    private static final int EINVAL = 22;
    private static final int BLKROSET = 0x125d;
    private static final int BLKDISCARD = 0x1277;
    private static final int BLKZEROOUT = 0x127f;

    protected final ExecutorService threads = Executors.newCachedThreadPool();
    protected RamBackend backend = new RamBackend(2 * SIZE);
    protected DeviceSpec spec;
    protected BlockDevice device;

    private MultiThreadIoEventLoopGroup group;

    protected abstract Frontend frontend() throws IOException;

    /// Does to the front end what the end of its process would, once its devices are suspended.
    protected abstract void restart() throws IOException;

    @BeforeEach
    void startLoops() throws IOException {
        Optional<String> obstacle = frontend().obstacle();
        if (Boolean.getBoolean("weft.requireTools")) {
            assertThat(obstacle).isEmpty();
        }
        assumeTrue(obstacle.isEmpty(), () -> obstacle.orElseThrow());
        group = new MultiThreadIoEventLoopGroup(2, EpollIoHandler.newFactory());
    }

    @AfterEach
    protected void removeDevice() throws IOException {
        backend.resume();
        threads.close();
        if (device != null) {
            device.remove();
            device = null;
        }
        if (group != null) {
            group.shutdownGracefully(0, 5, TimeUnit.SECONDS);
        }
    }

    protected void create(int blockSize, boolean readOnly, int queues) throws IOException {
        var loops = new ArrayList<IoEventLoop>();
        while (loops.size() < queues) {
            loops.add(group.next());
        }
        spec = new DeviceSpec(UUID.randomUUID(), SIZE, blockSize, readOnly, loops);
        device = frontend().create(spec, backend);
    }

    @ParameterizedTest
    @CsvSource({"512,1", "4096,1", "4096,2"})
    void carriesTransfersOfAnySizeBothWays(int blockSize, int queues) throws IOException {
        create(blockSize, false, queues);
        assertThat(sysfs("queue/logical_block_size")).isEqualTo(blockSize);
        assertThat(sysfs("size") * 512).isEqualTo(SIZE);
        for (int length : new int[] {blockSize, 3 * blockSize, 128 * 1024, 3 * MIB + blockSize}) {
            byte[] data = random(length);
            int offset = SIZE - length;
            write(offset, data);
            assertThat(Arrays.copyOfRange(backend.bytes, offset, SIZE)).isEqualTo(data);
            assertThat(read(offset, length)).isEqualTo(data);
        }
    }

    @ParameterizedTest
    @CsvSource({"512,1", "4096,1", "4096,2"})
    void carriesTransfersHoweverTheirBuffersAreScattered(int blockSize, int queues) throws IOException {
        create(blockSize, false, queues);
        int alignment = (int) sysfs("queue/dma_alignment") + 1;
        int[][] shapes = {{17, 4096}, {8, 16384}, {256, 4096}, {3, 132 * 1024}, {300, blockSize}, {304, 512}};
        for (int shift : new int[] {0, alignment, 4096 - alignment}) {
            for (int[] shape : shapes) {
                carryScattered(shape[0], shape[1], shift);
            }
        }
        assertThat(backend.alignment()).isGreaterThanOrEqualTo(blockSize);
    }

    /// Writes and reads `count` buffers of `size` bytes, which each begin `shift` bytes into a page of their own.
    protected void carryScattered(int count, int size, int shift) throws IOException {
        int offset = 3 * spec.blockSize();
        byte[] data = random(count * size);
        byte[] expected = Arrays.copyOf(backend.bytes, offset + data.length + 8192);
        System.arraycopy(data, 0, expected, offset, data.length);
        String shape = count + " buffers of " + size + " bytes, " + shift + " bytes into a page";
        try (var arena = Arena.ofConfined();
                var file = Descriptor.open(device.path(), Descriptor.O_DIRECT | Descriptor.O_RDWR)) {
            MemorySegment vector = arena.allocate(ValueLayout.JAVA_LONG, 2L * count);
            var buffers = new ArrayList<MemorySegment>();
            for (int i = 0; i < count; i++) {
                MemorySegment buffer = arena.allocate(shift + size, 4096).asSlice(shift);
                buffers.add(buffer.copyFrom(MemorySegment.ofArray(data).asSlice((long) i * size, size)));
                vector.setAtIndex(ValueLayout.JAVA_LONG, 2L * i, buffer.address());
                vector.setAtIndex(ValueLayout.JAVA_LONG, 2L * i + 1, size);
            }

            long written = Syscall.PWRITEV2.call(file.number(), vector.address(), count, offset, 0, 0);
            if (size < spec.blockSize() && written == -EINVAL) {
                // Only from Linux 6.18 may a buffer be smaller than a block.
                return;
            }
            assertThat(Errno.check(written, "write " + shape)).isEqualTo(data.length);
            assertThat(Arrays.mismatch(expected, Arrays.copyOf(backend.bytes, expected.length)))
                    .as(shape)
                    .isEqualTo(-1);

            buffers.forEach(buffer -> buffer.fill((byte) 0));
            long got = Syscall.PREADV2.call(file.number(), vector.address(), count, offset, 0, 0);
            assertThat(Errno.check(got, "read " + shape)).isEqualTo(data.length);
            var read = ByteBuffer.allocate(data.length);
            buffers.forEach(buffer -> read.put(buffer.asByteBuffer()));
            assertThat(Arrays.mismatch(read.array(), data)).as(shape).isEqualTo(-1);
        }
    }

    @Test
    void keepsAFullQueueInFlightAndTheRestWaiting() throws Exception {
        create(4096, false, 1);
        backend.hold(Operation.WRITE);
        List<Future<?>> writes = writeEveryOtherBlock(DeviceSpec.QUEUE_DEPTH + 20);
        patiently().until(() -> backend.heldCount() == DeviceSpec.QUEUE_DEPTH);
        assertThat(writes).noneMatch(Future::isDone);
        backend.resume();
        assertLanded(writes);
    }

    @Test
    void aQueueThatRunsOutOfBuffersGoesOnAsTheyComeBack() throws Exception {
        var rivals = new ArrayList<RequestPool<Unused>>();
        try {
            // With so many busy queues, each has three buffers.
            while (rivals.size() < 300) {
                rivals.add(new RequestPool<>(new EmbeddedChannel().eventLoop(), 3, 4096, Unused::new));
                Stream.generate(rivals.getLast()::take)
                        .limit(3)
                        .forEach(request -> assertThat(request).isNotNull());
            }
            create(4096, false, 1);
            backend.hold(Operation.WRITE);
            List<Future<?>> writes = writeEveryOtherBlock(20);
            patiently().until(() -> backend.heldCount() == 3);
            patiently().until(() -> inFlight() == 20);
            backend.resume();
            assertLanded(writes);
        } finally {
            rivals.forEach(RequestPool::release);
        }
    }

    private static final class Unused extends RequestPool.Request {
        Unused(MemorySegment memory) {
            super(memory, 0);
        }

        @Override
        public void complete(Result result) {}
    }

    private long inFlight() throws IOException {
        Path file = Path.of("/sys/block").resolve(device.path().getFileName()).resolve("inflight");
        return Arrays.stream(Files.readString(file).strip().split(" +"))
                .mapToLong(Long::parseLong)
                .sum();
    }

    @Test
    void aFlushWaitsForTheBackendAndReportsItsFailure() throws Exception {
        create(4096, false, 1);
        try (FileChannel channel = FileChannel.open(device.path(), WRITE)) {
            backend.hold(Operation.FLUSH);
            Future<?> flush = threads.submit(() -> {
                channel.force(false);
                return null;
            });
            patiently().until(() -> backend.heldCount() == 1);
            assertThat(flush).isNotDone();
            backend.resume();
            flush.get();

            for (Result failure : List.of(Result.IO_ERROR, Result.UNSUPPORTED)) {
                backend.fail(Operation.FLUSH, failure);
                assertThatIOException().isThrownBy(() -> channel.force(false));
            }
        }
    }

    @Test
    void failuresReachTheCaller() throws IOException {
        create(4096, false, 1);
        backend.fail(Operation.WRITE, Result.IO_ERROR);
        backend.fail(Operation.READ, Result.IO_ERROR);
        assertThatIOException().isThrownBy(() -> write(0, random(MIB)));
        assertThatIOException().isThrownBy(() -> read(0, MIB));
    }

    @Test
    void zeroesAndDiscardsExactlyTheRangeWithoutWritingData() throws IOException {
        create(512, false, 1);
        Arrays.fill(backend.bytes, (byte) 1);
        assertThat(ioctl(BLKZEROOUT, 512, MIB)).isZero();
        assertThat(ioctl(BLKDISCARD, 2 * MIB, MIB)).isZero();

        byte[] expected = new byte[SIZE];
        Arrays.fill(expected, (byte) 1);
        Arrays.fill(expected, 512, 512 + MIB, (byte) 0);
        Arrays.fill(expected, 2 * MIB, 3 * MIB, (byte) 0);
        assertThat(read(0, SIZE)).isEqualTo(expected);
        assertThat(backend.count(Operation.WRITE)).isZero();
    }

    @Test
    void theKernelWritesZerosItselfWhenTheBackendCannot() throws IOException {
        create(4096, false, 1);
        Arrays.fill(backend.bytes, (byte) 1);
        backend.fail(Operation.WRITE_ZEROES, Result.UNSUPPORTED);
        assertThat(ioctl(BLKZEROOUT, 0, MIB)).isZero();
        assertThat(read(0, MIB)).isEqualTo(new byte[MIB]);
    }

    @Test
    void aReadOnlyDeviceStaysSoEvenIfRootClearsTheFlag() throws IOException {
        create(4096, true, 1);
        assertThat(sysfs("ro")).isOne();
        ioctl(BLKROSET, 0, 0);
        assertThatIOException().isThrownBy(() -> write(0, random(4096)));
        assertThat(ioctl(BLKDISCARD, 0, MIB)).isNegative();
        assertThat(read(0, 4096)).isEqualTo(new byte[4096]);
        assertThat(backend.count(Operation.WRITE)).isZero();
    }

    @Test
    void growsUnderWrites() throws Exception {
        create(4096, false, 1);
        var done = new AtomicBoolean();
        Future<?> writer = threads.submit(() -> {
            while (!done.get()) {
                write(0, new byte[MIB]);
            }
            return null;
        });
        try {
            for (int size = SIZE + MIB; size <= 2 * SIZE; size += MIB) {
                byte[] tail = random(4096);
                System.arraycopy(tail, 0, backend.bytes, size - 4096, 4096);
                device.grow(size);
                assertThat(sysfs("size") * 512).isEqualTo(size);
                assertThat(read(size - 4096, 4096)).isEqualTo(tail);
            }
        } finally {
            done.set(true);
        }
        writer.get();
    }

    @Test
    void aDeviceInUseIsNotRemovedAndGoesOnWorking() throws IOException {
        create(4096, false, 1);
        for (int flags : new int[] {Descriptor.O_EXCL, Descriptor.O_RDONLY}) {
            try (var _ = Descriptor.open(device.path(), flags)) {
                assertThatThrownBy(device::remove).isInstanceOf(DeviceBusyException.class);
            }
            byte[] data = random(4096);
            write(0, data);
            assertThat(read(0, 4096)).isEqualTo(data);
        }
    }

    @Test
    void aRemovedDeviceCannotBeRecovered() throws IOException {
        create(4096, false, 1);
        device.remove();
        device = null;
        assertThat(frontend().recover(spec, backend, true)).isEmpty();
    }

    @Test
    void aSuccessorIsGivenWhatWasLeftUnanswered() throws Exception {
        create(4096, false, 2);
        Path path = device.path();
        backend.hold(Operation.WRITE);
        List<Future<?>> writes = writeEveryOtherBlock(10);
        patiently().until(() -> backend.heldCount() == 10);

        assertThat(device.suspend(Duration.ofMillis(10))).isFalse();
        restart();
        backend = new RamBackend(SIZE);
        device = frontend().recover(spec, backend, false).orElseThrow();

        assertThat(device.path()).isEqualTo(path);
        assertLanded(writes);
    }

    @Test
    void anOrphanIsRemovedAndItsNeighbourIsNot() throws Exception {
        create(4096, false, 1);
        DeviceSpec orphan = spec;
        assertThat(device.suspend(Duration.ofSeconds(30))).isTrue();
        restart();
        create(4096, false, 1);

        frontend().removeOrphan(orphan.id());
        frontend().removeOrphan(UUID.randomUUID());

        assertThat(frontend().recover(orphan, backend, true)).isEmpty();
        assertThat(read(0, 4096)).isEqualTo(new byte[4096]);
    }

    /// With gaps, so that the kernel cannot merge the writes.
    protected List<Future<?>> writeEveryOtherBlock(int count) {
        var writes = new ArrayList<Future<?>>();
        for (int i = 0; i < count; i++) {
            int block = i;
            writes.add(threads.submit(() -> {
                write(block * 8192L, filled(block + 1));
                return null;
            }));
        }
        return writes;
    }

    protected void assertLanded(List<Future<?>> writes) throws Exception {
        for (int block = 0; block < writes.size(); block++) {
            writes.get(block).get();
            assertThat(Arrays.copyOfRange(backend.bytes, block * 8192, block * 8192 + 4096))
                    .isEqualTo(filled(block + 1));
        }
    }

    private static byte[] filled(int value) {
        byte[] block = new byte[4096];
        Arrays.fill(block, (byte) value);
        return block;
    }

    protected static ConditionFactory patiently() {
        return await().atMost(Duration.ofSeconds(60)).pollInterval(Duration.ofMillis(10));
    }

    private static byte[] random(int length) {
        byte[] data = new byte[length];
        new Random().nextBytes(data);
        return data;
    }

    private long sysfs(String attribute) throws IOException {
        Path file = Path.of("/sys/block").resolve(device.path().getFileName()).resolve(attribute);
        return Long.parseLong(Files.readString(file).strip());
    }

    private long ioctl(int request, long first, long second) throws IOException {
        try (var arena = Arena.ofConfined();
                var file = Descriptor.open(device.path(), spec.readOnly() ? Descriptor.O_RDONLY : Descriptor.O_RDWR)) {
            return file.ioctl(
                    request,
                    arena.allocateFrom(ValueLayout.JAVA_LONG, first, second).address());
        }
    }

    protected void write(long offset, byte[] data) throws IOException {
        transfer(true, offset, data);
    }

    protected byte[] read(long offset, int length) throws IOException {
        return transfer(false, offset, new byte[length]);
    }

    private byte[] transfer(boolean write, long offset, byte[] data) throws IOException {
        try (var arena = Arena.ofConfined();
                var file = Descriptor.open(
                        device.path(), Descriptor.O_DIRECT | (write ? Descriptor.O_RDWR : Descriptor.O_RDONLY))) {
            MemorySegment buffer = arena.allocate(data.length, 4096).copyFrom(MemorySegment.ofArray(data));
            long result = (write ? Syscall.PWRITE : Syscall.PREAD)
                    .call(file.number(), buffer.address(), data.length, offset, 0, 0);
            assertThat(Errno.check(result, "transfer")).isEqualTo(data.length);
            return buffer.toArray(ValueLayout.JAVA_BYTE);
        }
    }
}
