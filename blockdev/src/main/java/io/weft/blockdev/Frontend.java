package io.weft.blockdev;

import java.io.IOException;
import java.util.Optional;
import java.util.UUID;

/// A way to show a backend to the kernel. Its methods block, and must not be called on an event loop.
public interface Frontend {
    /// Why this process cannot make such devices, and what to do about it. Empty if it can. Creates nothing.
    Optional<String> obstacle();

    BlockDevice create(DeviceSpec spec, BlockBackend backend) throws IOException;

    /// Takes over the device that an earlier process served. The backend gets that process's unanswered requests
    /// again, and need not complete anything for this to return.
    ///
    /// @param drained whether that process's [BlockDevice#suspend] returned true
    /// @return empty if the device is gone or beyond recovery; [#removeOrphan] then clears what is left
    Optional<BlockDevice> recover(DeviceSpec spec, BlockBackend backend, boolean drained) throws IOException;

    /// Removes the device stamped with `id`, if there is one, which no process serves. If it is in use, its I/O fails
    /// from now on and it goes when its last user does.
    void removeOrphan(UUID id) throws IOException;
}
