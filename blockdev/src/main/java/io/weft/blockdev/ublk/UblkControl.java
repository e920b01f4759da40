package io.weft.blockdev.ublk;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.linux.Bystander;
import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.ref.Reference;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.UUID;

/// The commands of `/dev/ublk-control` (`include/uapi/linux/ublk_cmd.h`). A device is ours if the word that the kernel
/// keeps for its server holds our id.
final class UblkControl {
    static final Path CONTROL = Path.of("/dev/ublk-control");
    static final int SECTOR_SHIFT = 9;

    static final long FEATURE_UPDATE_SIZE = 1L << 10;
    static final long FEATURE_SAFE_STOP = 1L << 17;

    private static final long FEATURE_RECOVERY = 1L << 3;
    private static final long FEATURE_REISSUE = 1L << 4;
    private static final long FEATURE_IOCTL_ENCODE = 1L << 6;
    private static final long FEATURE_USER_COPY = 1L << 7;
    private static final long FEATURE_NO_PARTITION_SCAN = 1L << 18;
    private static final long REQUIRED = FEATURE_IOCTL_ENCODE | FEATURE_USER_COPY;
    private static final long RECOVERY = FEATURE_RECOVERY | FEATURE_REISSUE;
    private static final long WELCOME = FEATURE_UPDATE_SIZE | FEATURE_SAFE_STOP | FEATURE_NO_PARTITION_SCAN;

    /// `_IOR('u', 0, struct ublksrv_ctrl_cmd)` and `_IOWR` of the same.
    private static final int IOR = 0x80207500;
    private static final int IOWR = 0xc0207500;

    private static final int GET_DEV_INFO = IOR | 0x02;
    private static final int ADD_DEV = IOWR | 0x04;
    private static final int DEL_DEV = IOWR | 0x05;
    private static final int START_DEV = IOWR | 0x06;
    private static final int STOP_DEV = IOWR | 0x07;
    private static final int SET_PARAMS = IOWR | 0x08;
    private static final int START_USER_RECOVERY = IOWR | 0x10;
    private static final int END_USER_RECOVERY = IOWR | 0x11;
    private static final int GET_FEATURES = IOR | 0x13;
    private static final int DEL_DEV_ASYNC = IOR | 0x14;
    private static final int UPDATE_SIZE = IOWR | 0x15;
    private static final int TRY_STOP_DEV = IOWR | 0x17;

    private static final int COMMAND_BYTES = 32;
    private static final int COMMAND_DEVICE = 0;
    private static final int COMMAND_QUEUE = 4;
    private static final int COMMAND_LENGTH = 6;
    private static final int COMMAND_ADDRESS = 8;
    private static final int COMMAND_DATA = 16;

    private static final int INFO_BYTES = 64;
    private static final int INFO_QUEUES = 0;
    private static final int INFO_DEPTH = 2;
    private static final int INFO_STATE = 4;
    private static final int INFO_MAX_TRANSFER = 8;
    private static final int INFO_DEVICE = 12;
    private static final int INFO_FEATURES = 24;
    private static final int INFO_SERVER_WORD = 32;

    private static final int PARAMS_BYTES = 64;
    private static final int PARAMS_LENGTH = 0;
    private static final int PARAMS_TYPES = 4;
    private static final int PARAMS_ATTRIBUTES = 8;
    private static final int PARAMS_LOGICAL_SHIFT = 12;
    private static final int PARAMS_PHYSICAL_SHIFT = 13;
    private static final int PARAMS_OPTIMAL_SHIFT = 14;
    private static final int PARAMS_MINIMUM_SHIFT = 15;
    private static final int PARAMS_MAX_SECTORS = 16;
    private static final int PARAMS_SECTORS = 24;
    private static final int PARAMS_DISCARD_GRANULARITY = 44;
    private static final int PARAMS_MAX_DISCARD_SECTORS = 48;
    private static final int PARAMS_MAX_ZEROES_SECTORS = 52;
    private static final int PARAMS_MAX_DISCARD_SEGMENTS = 56;

    private static final int TYPES_BASIC_AND_DISCARD = 3;
    private static final int ATTRIBUTE_READ_ONLY = 1;
    private static final int ATTRIBUTE_VOLATILE_CACHE = 1 << 2;
    private static final int ATTRIBUTE_FUA = 1 << 3;
    private static final int MAX_RANGE_SECTORS = (1 << 30) >> SECTOR_SHIFT;
    private static final int STATE_DEAD = 0;
    private static final int NONE = -1;

    private static final Path SYS_CLASS = Path.of("/sys/class/ublk-char");

    private UblkControl() {}

    /// What the kernel knows of a device.
    record Info(int number, int queues, int depth, int maxTransferBytes, long features, boolean started) {
        Path blockPath() {
            return Path.of("/dev/ublkb" + number);
        }

        Path characterPath() {
            return Path.of("/dev/ublkc" + number);
        }

        boolean has(long feature) {
            return (features & feature) != 0;
        }
    }

    static long features() throws IOException {
        MemorySegment features = Arena.ofAuto().allocate(JAVA_LONG);
        Errno.check(send(GET_FEATURES, NONE, features, 0), "ask for ublk's features (which needs Linux 6.5)");
        return features.get(JAVA_LONG, 0);
    }

    static Info add(DeviceSpec spec, boolean recoverable) throws IOException {
        MemorySegment info = Arena.ofAuto().allocate(INFO_BYTES, 8);
        info.set(JAVA_SHORT, INFO_QUEUES, (short) spec.loops().size());
        info.set(JAVA_SHORT, INFO_DEPTH, (short) DeviceSpec.QUEUE_DEPTH);
        info.set(JAVA_INT, INFO_MAX_TRANSFER, DeviceSpec.MAX_TRANSFER_BYTES);
        info.set(JAVA_INT, INFO_DEVICE, NONE);
        info.set(JAVA_LONG, INFO_FEATURES, REQUIRED | (recoverable ? RECOVERY : 0) | (features() & WELCOME));
        info.set(JAVA_LONG, INFO_SERVER_WORD, stamp(spec.id()));
        Errno.check(run(ADD_DEV, NONE, info, 0), "add a ublk device");
        return decode(info);
    }

    static Optional<Info> find(UUID id) throws IOException {
        if (!Files.isDirectory(SYS_CLASS)) {
            return Optional.empty();
        }
        MemorySegment info = Arena.ofAuto().allocate(INFO_BYTES, 8);
        try (DirectoryStream<Path> devices = Files.newDirectoryStream(SYS_CLASS, "ublkc*")) {
            for (Path device : devices) {
                int number = Integer.parseInt(device.getFileName().toString().substring("ublkc".length()));
                if (send(GET_DEV_INFO, number, info, 0) >= 0 && info.get(JAVA_LONG, INFO_SERVER_WORD) == stamp(id)) {
                    return Optional.of(decode(info));
                }
            }
        }
        return Optional.empty();
    }

    private static long stamp(UUID id) {
        return id.getMostSignificantBits() ^ id.getLeastSignificantBits();
    }

    private static Info decode(MemorySegment info) {
        return new Info(
                info.get(JAVA_INT, INFO_DEVICE),
                info.get(JAVA_SHORT, INFO_QUEUES),
                info.get(JAVA_SHORT, INFO_DEPTH),
                info.get(JAVA_INT, INFO_MAX_TRANSFER),
                info.get(JAVA_LONG, INFO_FEATURES),
                info.get(JAVA_SHORT, INFO_STATE) != STATE_DEAD);
    }

    static void configure(Info device, DeviceSpec spec) throws IOException {
        byte blockShift = (byte) Integer.numberOfTrailingZeros(spec.blockSize());
        MemorySegment params = Arena.ofAuto().allocate(PARAMS_BYTES, 8);
        params.set(JAVA_INT, PARAMS_LENGTH, PARAMS_BYTES);
        params.set(JAVA_INT, PARAMS_TYPES, TYPES_BASIC_AND_DISCARD);
        params.set(
                JAVA_INT,
                PARAMS_ATTRIBUTES,
                spec.readOnly() ? ATTRIBUTE_READ_ONLY : ATTRIBUTE_VOLATILE_CACHE | ATTRIBUTE_FUA);
        params.set(JAVA_BYTE, PARAMS_LOGICAL_SHIFT, blockShift);
        params.set(JAVA_BYTE, PARAMS_PHYSICAL_SHIFT, blockShift);
        params.set(JAVA_BYTE, PARAMS_OPTIMAL_SHIFT, blockShift);
        params.set(JAVA_BYTE, PARAMS_MINIMUM_SHIFT, blockShift);
        params.set(JAVA_INT, PARAMS_MAX_SECTORS, device.maxTransferBytes() >> SECTOR_SHIFT);
        params.set(JAVA_LONG, PARAMS_SECTORS, spec.sizeBytes() >> SECTOR_SHIFT);
        params.set(JAVA_INT, PARAMS_DISCARD_GRANULARITY, spec.blockSize());
        params.set(JAVA_INT, PARAMS_MAX_DISCARD_SECTORS, MAX_RANGE_SECTORS);
        params.set(JAVA_INT, PARAMS_MAX_ZEROES_SECTORS, MAX_RANGE_SECTORS);
        params.set(JAVA_SHORT, PARAMS_MAX_DISCARD_SEGMENTS, (short) 1);
        Errno.check(run(SET_PARAMS, device.number(), params, 0), "configure " + device.blockPath());
    }

    /// Returns once every queue is fetching and the block device exists.
    static void start(Info device) throws IOException {
        Errno.check(run(START_DEV, device, ProcessHandle.current().pid()), "start " + device.blockPath());
    }

    /// False while the kernel has not yet let go of the previous server.
    static boolean beginRecovery(Info device) throws IOException {
        return unlessBusy(run(START_USER_RECOVERY, device, 0), "recover " + device.blockPath());
    }

    static void endRecovery(Info device) throws IOException {
        Errno.check(run(END_USER_RECOVERY, device, ProcessHandle.current().pid()), "resume " + device.blockPath());
    }

    static void resize(Info device, long sizeBytes) throws IOException {
        Errno.check(run(UPDATE_SIZE, device, sizeBytes >> SECTOR_SHIFT), "resize " + device.blockPath());
    }

    /// Removes the block device. False if it is open, on a kernel that can tell.
    static boolean stop(Info device) throws IOException {
        int result = run(device.has(FEATURE_SAFE_STOP) ? TRY_STOP_DEV : STOP_DEV, device, 0);
        return result == -Errno.ENODEV || unlessBusy(result, "stop " + device.blockPath());
    }

    static void delete(Info device) throws IOException {
        // The older command waits for the device's last user.
        if (run(DEL_DEV_ASYNC, device, 0) < 0) {
            Errno.check(run(DEL_DEV, device, 0), "delete " + device.blockPath());
        }
    }

    private static boolean unlessBusy(int result, String action) throws IOException {
        if (result == -Errno.EBUSY) {
            return false;
        }
        Errno.check(result, action);
        return true;
    }

    private static int run(int operation, Info device, long data) throws IOException {
        return run(operation, device.number(), MemorySegment.NULL, data);
    }

    /// Starting and stopping wait for I/O that this process serves.
    private static int run(int operation, int device, MemorySegment buffer, long data) throws IOException {
        return Bystander.call(() -> send(operation, device, buffer, data));
    }

    private static int send(int operation, int device, MemorySegment buffer, long data) throws IOException {
        try (var arena = Arena.ofConfined();
                var control = Descriptor.open(CONTROL, Descriptor.O_RDWR);
                var ring = Ring.open(1)) {
            MemorySegment command = arena.allocate(COMMAND_BYTES, 8);
            command.set(JAVA_INT, COMMAND_DEVICE, device);
            command.set(JAVA_SHORT, COMMAND_QUEUE, (short) NONE);
            command.set(JAVA_SHORT, COMMAND_LENGTH, (short) buffer.byteSize());
            command.set(JAVA_LONG, COMMAND_ADDRESS, buffer.address());
            command.set(JAVA_LONG, COMMAND_DATA, data);
            ring.push(control, operation, 0, command);
            while (!ring.hasCompletion()) {
                Errno.check(ring.submit(true), "send a ublk command");
            }
            return ring.result();
        } finally {
            Reference.reachabilityFence(buffer);
        }
    }
}
