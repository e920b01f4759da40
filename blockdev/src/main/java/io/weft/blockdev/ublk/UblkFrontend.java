package io.weft.blockdev.ublk;

import io.weft.blockdev.BlockBackend;
import io.weft.blockdev.BlockDevice;
import io.weft.blockdev.DeviceSpec;
import io.weft.blockdev.Frontend;
import io.weft.blockdev.linux.Await;
import io.weft.blockdev.linux.Descriptor;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.UUID;
import java.util.regex.Pattern;

/// Makes `/dev/ublkbN` devices. The kernel itself can keep one whose server has died, and reissue its requests.
public final class UblkFrontend implements Frontend {
    /// Adding a device has crashed 6.18.4, 6.18.5 and some of Ubuntu's 6.17 kernels for clouds.
    private static final Pattern CRASHES =
            Pattern.compile("6\\.18\\.[45](\\D.*)?|6\\.17\\.\\d+-\\d+-(aws|azure|gcp|gke|ibm|oracle).*");

    /// Some kernels look for a dead server only every five seconds.
    private static final Duration SERVER_EXIT = Duration.ofSeconds(30);

    private final boolean recoverable;

    /// @param recoverable whether a device whose server has died holds its I/O for [#recover], or fails it
    public UblkFrontend(boolean recoverable) {
        this.recoverable = recoverable;
    }

    @Override
    public Optional<String> obstacle() {
        return Descriptor.obstacleTo(UblkControl.CONTROL, "ublk_drv").or(() -> {
            try {
                UblkControl.features();
                return Optional.empty();
            } catch (IOException e) {
                return Optional.of(String.valueOf(e.getMessage()));
            }
        });
    }

    /// Whether ublk is the better choice here: it works, it can resize, and the kernel is not known to crash on it.
    /// Finding out adds no device.
    public boolean isSafe() throws IOException {
        return !crashes(System.getProperty("os.version"))
                && obstacle().isEmpty()
                && (UblkControl.features() & UblkControl.FEATURE_UPDATE_SIZE) != 0;
    }

    static boolean crashes(String kernelRelease) {
        return CRASHES.matcher(kernelRelease).matches();
    }

    @Override
    public BlockDevice create(DeviceSpec spec, BlockBackend backend) throws IOException {
        UblkControl.Info info = UblkControl.add(spec, recoverable);
        try {
            UblkControl.configure(info, spec);
            return UblkDevice.serve(info, spec, backend, UblkControl::start);
        } catch (IOException | RuntimeException e) {
            UblkControl.delete(info);
            throw e;
        }
    }

    @Override
    public Optional<BlockDevice> recover(DeviceSpec spec, BlockBackend backend, boolean drained) throws IOException {
        UblkControl.Info info =
                UblkControl.find(spec.id()).filter(UblkControl.Info::started).orElse(null);
        if (info == null) {
            return Optional.empty();
        }
        if (!Await.until(() -> UblkControl.beginRecovery(info), SERVER_EXIT)) {
            throw new IOException("cannot recover " + info.blockPath() + ": its previous server still has it open");
        }
        return Optional.of(UblkDevice.serve(info, spec, backend, UblkControl::endRecovery));
    }

    @Override
    public void removeOrphan(UUID id) throws IOException {
        Optional<UblkControl.Info> info = UblkControl.find(id);
        if (info.isPresent()) {
            UblkControl.delete(info.get());
        }
    }
}
