package io.weft.blockdev;

import java.io.IOException;
import java.nio.file.Path;

/// A device cannot be removed because something is using it.
public final class DeviceBusyException extends IOException {
    public DeviceBusyException(Path device) {
        super(device + " is still mounted or open; stop what uses it and try again");
    }
}
