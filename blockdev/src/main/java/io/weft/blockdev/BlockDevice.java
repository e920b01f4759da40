package io.weft.blockdev;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;

/// A device that this process serves. Its methods block: call them one at a time, and never on an event loop.
public interface BlockDevice {
    /// How long [#remove] waits for udev and `blkid`, which open every device for a moment.
    Duration LAST_CLOSE = Duration.ofSeconds(3);

    Path path();

    /// Returns once the kernel shows the new size.
    void grow(long sizeBytes) throws IOException;

    /// Removes the device. The kernel first writes back what it has cached, so the backend must complete or fail its
    /// requests for this to return. The backend is not asked to flush.
    ///
    /// @throws DeviceBusyException if the device is mounted or open; it then goes on working
    void remove() throws IOException;

    /// Stops serving, and leaves the device to [Frontend#recover] in another process. New I/O waits in the kernel.
    ///
    /// @return whether the backend completed every request within `limit`
    boolean suspend(Duration limit) throws IOException;
}
