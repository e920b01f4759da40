package io.weft.blockdev;

import io.netty.channel.IoEventLoop;
import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.internal.Refusals;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/// What a device should be.
///
/// @param id is stamped on the kernel's device. Store it before creating the device: after any crash it tells that
///     device from everyone else's
/// @param loops are epoll loops; the device has a queue on each, but a loop device before Linux 6.9 only on the first
public record DeviceSpec(UUID id, long sizeBytes, int blockSize, boolean readOnly, List<IoEventLoop> loops) {
    /// The kernel splits longer reads and writes.
    public static final int MAX_TRANSFER_BYTES = 128 * 1024;

    /// How many reads and writes each queue has in flight at most.
    public static final int QUEUE_DEPTH = 64;

    public DeviceSpec {
        if (blockSize < 512 || blockSize > 4096 || Integer.bitCount(blockSize) != 1) {
            throw new IllegalArgumentException(
                    "blocks of " + blockSize + " bytes cannot be served; use a format of 512 to 4096 bytes");
        }
        if (sizeBytes <= 0 || sizeBytes % blockSize != 0) {
            throw new IllegalArgumentException(sizeBytes + " bytes is not a positive number of whole blocks");
        }
        if (loops.isEmpty()) {
            throw new IllegalArgumentException("a device needs an event loop");
        }
        loops = List.copyOf(loops);
    }

    /// The same device, grown.
    public DeviceSpec grownTo(long newSizeBytes) {
        if (newSizeBytes < sizeBytes) {
            throw new IllegalArgumentException("a device cannot shrink from " + sizeBytes + " to " + newSizeBytes);
        }
        return new DeviceSpec(id, newSizeBytes, blockSize, readOnly, loops);
    }

    /// Passes a request to the backend, or logs and fails it. The kernel checks the same, but root can make a read-only
    /// device writable, and some kernels only warn when a file system writes to one.
    public void admit(BlockRequest request, BlockBackend.Queue backend) {
        String objection = request.operation() == Operation.FLUSH ? null : objectionTo(request);
        if (objection == null) {
            backend.submit(request);
        } else {
            Refusals.LOG.add(id, request.operation(), request.offset(), request.length(), objection);
            request.complete(BlockRequest.Result.IO_ERROR);
        }
    }

    private @Nullable String objectionTo(BlockRequest request) {
        long offset = request.offset();
        long length = request.length();
        if (readOnly && request.operation() != Operation.READ) {
            return "the device is read-only";
        }
        if (offset < 0 || length <= 0 || length > sizeBytes - offset) {
            return "it does not lie within the device";
        }
        return ((offset | length) & (blockSize - 1)) == 0 ? null : "it is not in whole blocks";
    }
}
