package io.weft.csi.mount.internal;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/// A sector that says, on the volume itself and so to every node, that Weft has begun something and not finished it.
///
/// Its text and its places are a stored format.
public final class Mark {
    private static final int BYTES = 512;
    private static final long HALF_MIB = 1 << 19;

    /// Half a MiB before 1, 8, 32, 128 and 1024 MiB. mkfs overwrites some of them, depending on the size and the
    /// options, and any one is enough. They count from the start, because a volume may grow between two attempts.
    public static final Mark FORMAT = new Mark(
            "Weft mark 1: this volume was blank, and its format is not finished",
            List.of(HALF_MIB, 15 * HALF_MIB, 63 * HALF_MIB, 255 * HALF_MIB, 2047 * HALF_MIB));

    /// Just past the header, all of which cryptsetup overwrites.
    public static final Mark LUKS = new Mark(
            "Weft mark 1: this volume was blank, and its LUKS2 header is not finished",
            List.of(Cryptsetup.HEADER_BYTES));

    private final byte[] sector;
    private final List<Long> places;

    private Mark(String text, List<Long> places) {
        sector = Arrays.copyOf((text + "\n").getBytes(US_ASCII), BYTES);
        this.places = places;
    }

    /// In the second sector, which ext4 leaves unused. It names the time of the last mount, so that it stops counting
    /// once anyone has used the filesystem again.
    static Mark growthOf(Ext4Superblock filesystem) {
        return new Mark(
                "Weft mark 1: the growth of this ext4 is not finished; last mounted at " + filesystem.mountTime(),
                List.of((long) BYTES));
    }

    public boolean isOn(Path device) throws IOException {
        return !placesOn(device).isEmpty();
    }

    /// Whether putting it would overwrite nothing but zeros or an older mark.
    boolean hasRoomOn(Path device) throws IOException {
        ByteBuffer start = ByteBuffer.wrap("Weft mark ".getBytes(US_ASCII));
        return DeviceBytes.reading(device, bytes -> {
            for (long place : places) {
                if (!bytes.isZero(place, BYTES)
                        && !bytes.read(place, start.limit()).equals(start)) {
                    return false;
                }
            }
            return true;
        });
    }

    public void put(Path device) throws IOException {
        fill(device, places, sector);
    }

    /// For the clear side of a blank encrypted volume, which reads as noise. Now and then, noise has the two bytes of a
    /// superblock's magic, so its start is zeroed.
    public void putOnNoise(Path device) throws IOException {
        put(device);
        fill(device, List.of(0L), new byte[64 << 10]);
    }

    /// Changes no sector but those that still hold the mark.
    public void erase(Path device) throws IOException {
        List<Long> found = placesOn(device);
        if (!found.isEmpty()) {
            fill(device, found, new byte[BYTES]);
        }
    }

    private List<Long> placesOn(Path device) throws IOException {
        return DeviceBytes.reading(device, bytes -> {
            var found = new ArrayList<Long>();
            for (long place : places) {
                if (bytes.has(place, BYTES) && bytes.read(place, BYTES).equals(ByteBuffer.wrap(sector))) {
                    found.add(place);
                }
            }
            return found;
        });
    }

    private static void fill(Path device, List<Long> places, byte[] content) throws IOException {
        var _ = DeviceBytes.writing(device, bytes -> {
            for (long place : places) {
                if (bytes.has(place, BYTES)) {
                    bytes.write(place, ByteBuffer.wrap(content));
                }
            }
            return device;
        });
    }
}
