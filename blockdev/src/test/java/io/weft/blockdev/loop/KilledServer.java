package io.weft.blockdev.loop;

import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.epoll.EpollIoHandler;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockDevice;
import io.weft.blockdev.BlockRequest;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.holder.Deposits;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel.MapMode;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;

/// The process that [KillsTest] kills. It serves a file as a device with kept requests, and prints the device's path.
///
/// The arguments are the holder's socket, the file and the device's id.
final class KilledServer {
    private KilledServer() {}

    public static void main(String[] args) throws IOException {
        ByteBuffer disk;
        try (var file = new RandomAccessFile(args[1], "rw")) {
            disk = file.getChannel().map(MapMode.READ_WRITE, 0, file.length());
        }
        // Some requests are overtaken, so that buffers are used in no fixed order.
        BlockBackend backend = loop -> request -> {
            if (ThreadLocalRandom.current().nextInt(8) == 0) {
                loop.schedule(() -> execute(request, disk), 200, TimeUnit.MICROSECONDS);
            } else {
                execute(request, disk);
            }
        };
        var loop = new MultiThreadIoEventLoopGroup(1, EpollIoHandler.newFactory()).next();
        var spec = new DeviceSpec(UUID.fromString(args[2]), disk.capacity(), 4096, false, List.of(loop));
        var deposits = Deposits.openWithOwnHolder(Path.of(args[0]));
        var frontend = new LoopFrontend(deposits, FuseMetadata.MAX_PAGES, true);
        BlockDevice device = deposits.ids().isEmpty()
                ? frontend.create(spec, backend)
                : frontend.recover(spec, backend, false).orElseThrow();
        if (!deposits.awaitHeld(Duration.ofMinutes(1))) {
            System.exit(1);
        }
        System.out.println(device.path());
        System.in.read();
        System.exit(1);
    }

    private static void execute(BlockRequest request, ByteBuffer disk) {
        ByteBuffer range = disk.slice((int) request.offset(), (int) request.length());
        switch (request.operation()) {
            case READ -> request.data().setBytes(0, range);
            case WRITE -> request.data().getBytes(0, range);
            case WRITE_ZEROES, PUNCH_HOLE, DISCARD -> range.put(new byte[range.capacity()]);
            case FLUSH -> {}
        }
        request.complete(BlockRequest.Result.OK);
    }
}
