package io.weft.blockdev.ublk;

import io.netty.channel.IoEventLoop;
import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockDevice;
import io.weft.blockdev.DeviceBusyException;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.linux.Await;
import io.weft.blockdev.linux.Bystander;
import io.weft.blockdev.linux.Descriptor;
import io.weft.blockdev.linux.Errno;
import io.weft.blockdev.linux.PolledQueue;
import io.weft.blockdev.linux.Syscall;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/// A ublk device that this process serves.
final class UblkDevice implements BlockDevice {
    private final UblkControl.Info info;
    private final Descriptor characterDevice;
    private final List<PolledQueue> queues = new ArrayList<>();
    private volatile DeviceSpec spec;

    private UblkDevice(UblkControl.Info info, DeviceSpec spec) throws IOException {
        this.info = info;
        this.spec = spec;
        Descriptor.awaitNode(info.characterPath());
        characterDevice = Descriptor.open(info.characterPath(), Descriptor.O_RDWR);
    }

    interface Activation {
        void run(UblkControl.Info info) throws IOException;
    }

    /// Starts the queues, which the kernel needs before `activation` can let I/O in.
    static UblkDevice serve(UblkControl.Info info, DeviceSpec spec, BlockBackend backend, Activation activation)
            throws IOException {
        var device = new UblkDevice(info, spec);
        try {
            // A device keeps its number of queues for life, whatever loops a later process has.
            for (int index = 0; index < info.queues(); index++) {
                device.startQueue(index, spec.loops().get(index % spec.loops().size()), backend);
            }
            activation.run(info);
            Descriptor.awaitNode(info.blockPath());
            return device;
        } catch (IOException | RuntimeException e) {
            device.close();
            throw e;
        }
    }

    private void startQueue(int index, IoEventLoop loop, BlockBackend backend) throws IOException {
        PolledQueue.start(loop, queues, () -> UblkQueue.open(characterDevice, info, index, loop, () -> spec, backend));
    }

    @Override
    public Path path() {
        return info.blockPath();
    }

    @Override
    public void grow(long sizeBytes) throws IOException {
        if (info.has(UblkControl.FEATURE_UPDATE_SIZE)) {
            spec = spec.grownTo(sizeBytes);
            UblkControl.resize(info, sizeBytes);
        } else if (sizeBytes != spec.sizeBytes()) {
            throw new IOException("growing " + path() + " in use needs Linux 6.16; detach it and attach it again");
        }
    }

    @Override
    public void remove() throws IOException {
        if (isMounted() || !Await.until(() -> UblkControl.stop(info), LAST_CLOSE)) {
            throw new DeviceBusyException(path());
        }
        close();
        UblkControl.delete(info);
    }

    private boolean isMounted() throws IOException {
        return Bystander.call(() -> {
            long result = Descriptor.tryOpen(path(), Descriptor.O_RDONLY | Descriptor.O_EXCL);
            if (result >= 0) {
                Syscall.CLOSE.call(result);
            }
            return result == -Errno.EBUSY;
        });
    }

    @Override
    public boolean suspend(Duration limit) throws IOException {
        try {
            return PolledQueue.drain(queues, limit);
        } finally {
            close();
        }
    }

    private void close() throws IOException {
        PolledQueue.close(queues);
        characterDevice.close();
    }
}
