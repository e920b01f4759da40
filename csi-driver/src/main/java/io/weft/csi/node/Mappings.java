package io.weft.csi.node;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.csi.engine.v1.Volume;
import io.weft.csi.mount.internal.Cryptsetup;
import io.weft.csi.mount.internal.Cryptsetup.Header;
import io.weft.csi.mount.internal.Mounter;
import io.weft.csi.mount.internal.Passphrase;
import java.io.IOException;
import java.nio.file.Path;
import java.util.UUID;

/// The dm-crypt mappings on top of the engine's devices. The kernel alone keeps track of them.
record Mappings(String nodeId, Mounter mounter, Cryptsetup cryptsetup) {
    /// The device as pods and filesystems are to see it: with the path and size of its mapping, if it has one.
    Volume clearSide(Volume device) {
        return mounter.mappingOn(Devices.path(device), name(device.getVolumeId()))
                .map(mapping -> device.toBuilder()
                        .setDevicePath(mapping.device().toString())
                        .setSizeBytes(mapping.bytes())
                        .build())
                .orElse(device);
    }

    static boolean isMapping(Volume device) {
        return Devices.path(device).getFileName().toString().startsWith("dm-");
    }

    /// False if the passphrase is wrong.
    boolean open(Volume device, Header header, Passphrase passphrase) throws IOException {
        return cryptsetup.open(header, freeName(device), device.getReadOnly(), passphrase);
    }

    /// Returns the clear side of a volume's second device, which is encrypted if the first is.
    Volume openLike(Volume first, Volume second) throws IOException {
        if (!isMapping(first)) {
            return second;
        }
        if (!isMapping(clearSide(second))) {
            cryptsetup.openLike(
                    name(first.getVolumeId()), Devices.path(second), freeName(second), second.getReadOnly());
        }
        return opened(second);
    }

    Volume opened(Volume device) throws IOException {
        Volume clear = clearSide(device);
        if (!isMapping(clear)) {
            throw new IOException(
                    "cryptsetup has opened " + device.getDevicePath() + ", but /sys/block shows no mapping on it");
        }
        return clear;
    }

    /// A mapping outlives a device that an engine has lost, and a cryptsetup that was killed.
    private String freeName(Volume device) throws IOException {
        if (!close(device.getVolumeId())) {
            throw Devices.stillOpen(path(device.getVolumeId()));
        }
        return name(device.getVolumeId());
    }

    void grow(Volume device) throws IOException {
        if (isMapping(device)) {
            cryptsetup.grow(name(device.getVolumeId()));
        }
    }

    boolean has(String volumeId) throws IOException {
        return mounter.hasMapping(name(volumeId));
    }

    /// False if it is still in use.
    boolean close(String volumeId) throws IOException {
        return !has(volumeId) || cryptsetup.close(name(volumeId));
    }

    /// The path under which the mount table shows it.
    Path path(String volumeId) {
        return Path.of("/dev/mapper", name(volumeId));
    }

    /// Later releases must find it by this name. Nodes that are containers share one kernel.
    private String name(String volumeId) {
        return "weft-" + UUID.nameUUIDFromBytes((nodeId + " " + volumeId).getBytes(UTF_8));
    }
}
