package io.weft.csi.node;

import io.grpc.Status;
import io.weft.csi.mount.internal.Cryptsetup;
import io.weft.csi.mount.internal.Cryptsetup.Header;
import io.weft.csi.mount.internal.FilesystemTools;
import io.weft.csi.mount.internal.Mark;
import io.weft.csi.mount.internal.Passphrase;
import io.weft.csi.rpc.Calls;
import io.weft.csi.volume.Access;
import io.weft.csi.volume.Parameters;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.OptionalLong;

/// Makes and changes the headers of encrypted volumes. Only a single writer does: two nodes that each made one would
/// go on to write under different keys.
record LuksHeaders(Cryptsetup cryptsetup, FilesystemTools tools) {
    static final String SIGNATURE = "crypto_LUKS";

    private static final long PAST_THE_MARK = Cryptsetup.HEADER_BYTES + 4096;

    /// Whether the device is blank, or was when a format began and has had no data since.
    boolean isWanting(Path device, Parameters parameters) throws IOException {
        Optional<String> signature = tools.signature(device);
        if (signature.isPresent() && !signature.get().equals(SIGNATURE)) {
            throw refuse("the volume should be encrypted, but holds " + signature.get()
                    + " in the clear and is left untouched; copy its files to a new encrypted volume");
        }
        if (Mark.LUKS.isOn(device)
                && Formatter.dataOn(device, PAST_THE_MARK, parameters).isEmpty()) {
            return true;
        }
        OptionalLong data = signature.isPresent() ? OptionalLong.empty() : Formatter.dataOn(device, 0, parameters);
        if (data.isPresent()) {
            throw refuse("the volume shows no LUKS2 header but holds data at byte " + data.getAsLong()
                    + ", and is left untouched; either it was never encrypted, or its header must be restored");
        }
        return signature.isEmpty();
    }

    /// For a device that [is wanting][#isWanting] one.
    void make(Path device, int blockSize, Access access, Passphrase passphrase) throws IOException {
        if (!access.singleWriter()) {
            throw refuse(
                    "the volume has no LUKS2 header yet, and only a single writer makes one; use it once as ReadWriteOnce");
        }
        Mark.LUKS.put(device);
        if (!Mark.LUKS.isOn(device)) {
            throw refuse("the volume is too small for a LUKS2 header of " + Cryptsetup.HEADER_BYTES + " bytes");
        }
        cryptsetup.format(device, blockSize, passphrase);
        Mark.LUKS.erase(device);
    }

    Header read(Path device) throws IOException {
        return cryptsetup
                .header(device)
                .orElseThrow(
                        () -> refuse(
                                "the volume's LUKS2 header is damaged, cut short or unreadable, and is left untouched; if that repeats, restore it or a snapshot"));
    }

    /// The previous passphrase goes only after the current one has been seen to work. So wherever this is cut short,
    /// one of the two opens the volume, and the next call finishes it.
    ///
    /// @return whether the previous one was still there
    boolean changePassphrase(Header header, Passphrase previous, Passphrase current) throws IOException {
        if (!cryptsetup.opens(header, current)
                && !(cryptsetup.addSlot(header, previous, current) && cryptsetup.opens(header, current))) {
            throw wrongPassphrase();
        }
        boolean removed = false;
        while (cryptsetup.removeSlot(header, previous)) {
            removed = true;
        }
        return removed;
    }

    static RuntimeException wrongPassphrase() {
        return refuse(
                "the node-stage Secret's passphrase does not open the volume; if it has been changed, or the volume is a copy, give the earlier one as '"
                        + Passphrases.PREVIOUS + "'");
    }

    private static RuntimeException refuse(String reason) {
        return Calls.refusal(Status.FAILED_PRECONDITION, reason);
    }
}
