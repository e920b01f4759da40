package io.weft.blockdev.loop;

import static io.weft.blockdev.linux.Descriptor.O_DIRECT;
import static io.weft.blockdev.linux.Descriptor.O_EXCL;
import static io.weft.blockdev.linux.Descriptor.O_RDONLY;
import static io.weft.blockdev.linux.Descriptor.O_RDWR;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import io.weft.blockdev.DeviceBusyException;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.linux.Bystander;
import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.UUID;

/// The kernel's loop driver (`include/uapi/linux/loop.h`). A device is ours if its backing file bears our id, which
/// sysfs tells without any I/O; its number proves nothing, because numbers are used again.
final class LoopDriver {
    static final Path CONTROL = Path.of("/dev/loop-control");

    private static final Path SYS_BLOCK = Path.of("/sys/block");

    private static final int LOOP_CLR_FD = 0x4C01;
    private static final int LOOP_SET_STATUS64 = 0x4C04;
    private static final int LOOP_GET_STATUS64 = 0x4C05;
    private static final int LOOP_SET_CAPACITY = 0x4C07;
    private static final int LOOP_CONFIGURE = 0x4C0A;
    private static final int LOOP_CTL_GET_FREE = 0x4C82;

    private static final int INFO_BYTES = 232;
    private static final int INFO_FLAGS = 52;
    private static final int CONFIG_BYTES = 304;
    private static final int CONFIG_FILE = 0;
    private static final int CONFIG_BLOCK_SIZE = 4;
    private static final int CONFIG_INFO = 8;

    private static final int FLAG_READ_ONLY = 1;
    private static final int FLAG_AUTOCLEAR = 4;
    private static final int FLAG_DIRECT_IO = 16;

    /// Other programs race for the same free device.
    private static final int BIND_ATTEMPTS = 1000;

    private LoopDriver() {}

    private static String fileName(UUID id) {
        return "weft-" + id;
    }

    /// Puts a free device over the file in the FUSE directory `root`.
    static Path bind(Descriptor root, DeviceSpec spec) throws IOException {
        int mode = spec.readOnly() ? O_RDONLY : O_RDWR;
        return Bystander.call(() -> {
            try (var arena = Arena.ofConfined();
                    var control = Descriptor.open(CONTROL, O_RDWR);
                    var file = root.openChild(fileName(spec.id()), mode | O_DIRECT)) {
                MemorySegment config = arena.allocate(CONFIG_BYTES, 8);
                config.set(JAVA_INT, CONFIG_FILE, file.number());
                config.set(JAVA_INT, CONFIG_BLOCK_SIZE, spec.blockSize());
                config.set(JAVA_INT, CONFIG_INFO + INFO_FLAGS, FLAG_DIRECT_IO | (spec.readOnly() ? FLAG_READ_ONLY : 0));
                return bindFreeDevice(control, config, mode);
            }
        });
    }

    private static Path bindFreeDevice(Descriptor control, MemorySegment config, int mode) throws IOException {
        for (int attempt = 1; ; attempt++) {
            Path path = Path.of("/dev/loop" + Errno.check(control.ioctl(LOOP_CTL_GET_FREE, 0), "find a loop device"));
            Descriptor.awaitNode(path);
            long result = Descriptor.tryOpen(path, mode);
            if (result >= 0) {
                try (var device = new Descriptor((int) result)) {
                    result = device.ioctl(LOOP_CONFIGURE, config.address());
                }
            }
            if ((result != -Errno.EBUSY && result != -Errno.ENXIO) || attempt == BIND_ATTEMPTS) {
                Errno.check(result, "set up " + path + " (which needs Linux 5.8)");
                return path;
            }
        }
    }

    static Optional<Path> find(UUID id) throws IOException {
        try (DirectoryStream<Path> devices = Files.newDirectoryStream(SYS_BLOCK, "loop*")) {
            for (Path device : devices) {
                Path path = Path.of("/dev").resolve(device.getFileName());
                if (isBound(path, id)) {
                    return Optional.of(path);
                }
            }
        }
        return Optional.empty();
    }

    static boolean isBound(Path path, UUID id) {
        try {
            return Files.readString(SYS_BLOCK.resolve(path.getFileName()).resolve("loop/backing_file"))
                    .startsWith("/" + fileName(id));
        } catch (IOException unbound) {
            return false;
        }
    }

    /// Has the device take its file's size.
    static void refreshSize(Path path, UUID id) throws IOException {
        if (!ifOurs(path, id, O_RDONLY, device -> device.ioctl(LOOP_SET_CAPACITY, 0), "resize")) {
            throw new IOException("cannot resize " + path + ": something else has detached it");
        }
    }

    /// Unbinds the device when its last user closes it, which may be at once.
    ///
    /// @throws DeviceBusyException if `unlessMounted` and it is
    static void unbind(Path path, UUID id, boolean unlessMounted) throws IOException {
        ifOurs(path, id, O_RDONLY | (unlessMounted ? O_EXCL : 0), device -> device.ioctl(LOOP_CLR_FD, 0), "detach");
    }

    /// Takes back an [#unbind] that is still waiting. False if it is too late.
    static boolean keepBound(Path path, UUID id) throws IOException {
        return ifOurs(path, id, O_RDONLY, LoopDriver::cancelAutoclear, "keep");
    }

    private static long cancelAutoclear(Descriptor device) {
        try (var arena = Arena.ofConfined()) {
            MemorySegment info = arena.allocate(INFO_BYTES, 8);
            long result = device.ioctl(LOOP_GET_STATUS64, info.address());
            info.set(JAVA_INT, INFO_FLAGS, info.get(JAVA_INT, INFO_FLAGS) & ~FLAG_AUTOCLEAR);
            return result < 0 ? result : device.ioctl(LOOP_SET_STATUS64, info.address());
        }
    }

    private interface Control {
        long apply(Descriptor device);
    }

    /// An open device cannot change hands, so ownership is checked once more between opening and acting.
    private static boolean ifOurs(Path path, UUID id, int flags, Control control, String verb) throws IOException {
        return Bystander.call(() -> {
            long opened = isBound(path, id) ? Descriptor.tryOpen(path, flags) : -Errno.ENXIO;
            if (opened == -Errno.ENXIO) {
                return false;
            }
            if (opened == -Errno.EBUSY) {
                throw new DeviceBusyException(path);
            }
            try (var device = Descriptor.of(opened, "open " + path)) {
                if (!isBound(path, id)) {
                    return false;
                }
                Errno.check(control.apply(device), verb + " " + path);
                return true;
            }
        });
    }
}
