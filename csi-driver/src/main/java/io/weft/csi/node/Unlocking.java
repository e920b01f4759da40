package io.weft.csi.node;

import io.grpc.Status;
import io.weft.crds.VolumeHandle;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.internal.Cryptsetup.Header;
import io.weft.csi.mount.internal.Mark;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.mount.internal.Passphrase;
import io.weft.csi.rpc.Calls;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Puts dm-crypt on the device of an encrypted volume. From then on [Devices] shows the mapping in its place.
record Unlocking(Devices devices, Mappings mappings, LuksHeaders headers, Mounter mounter) {
    private static final Logger log = LoggerFactory.getLogger(Unlocking.class);

    void requirePossible() throws IOException {
        Optional<String> obstacle = mounter.obstacleToEncryption();
        if (obstacle.isPresent()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION, "this node cannot open encrypted volumes: " + obstacle.get());
        }
    }

    /// For a volume that nothing is mounted from.
    void unlock(VolumeHandle handle, Access access, Parameters parameters, Passphrases passphrases) throws IOException {
        Volume device = devices.requireBare(handle);
        Path path = Devices.path(device);
        boolean fresh = false;
        if (!Mappings.isMapping(mappings.clearSide(device))) {
            fresh = headers.isWanting(path, parameters);
            if (fresh) {
                headers.make(path, device.getBlockSize(), access, passphrases.current());
                log.info("Gave {} a LUKS2 header", handle);
            }
            open(handle, device, access, passphrases);
        }
        Path clear = Devices.path(mappings.opened(device));
        // Blank blocks decrypt to noise, so the formatter cannot tell for itself that there is nothing to lose.
        if (!access.block()
                && !access.readOnly()
                && mounter.liveOn(clear).isEmpty()
                && (fresh || isUnwritten(path, parameters))) {
            Mark.FORMAT.putOnNoise(clear);
        }
    }

    private void open(VolumeHandle handle, Volume device, Access access, Passphrases passphrases) throws IOException {
        Header header = headers.read(Devices.path(device));
        Passphrase current = passphrases.current();
        Optional<Passphrase> previous = passphrases.previous();
        if (previous.isPresent()
                && access.singleWriter()
                && headers.changePassphrase(header, previous.get(), current)) {
            log.info("Changed the passphrase of {}", handle);
        }
        if (!mappings.open(device, header, current)
                && !(previous.isPresent() && mappings.open(device, header, previous.get()))) {
            throw LuksHeaders.wrongPassphrase();
        }
    }

    private boolean isUnwritten(Path device, Parameters parameters) throws IOException {
        // What is written through a mapping goes past the cache of the device beneath.
        mounter.dropCache(device);
        return Formatter.dataOn(device, headers.read(device).dataOffset(), parameters)
                .isEmpty();
    }
}
