package io.weft.csi.provision;

import io.grpc.Status;
import io.weft.csi.rpc.Calls;
import io.weft.csi.v1.Csi.CapacityRange;
import io.weft.nvme.BadInputException;

/// The sizes that a caller accepts, in bytes.
public record Size(long least, long most) {
    /// Far beyond any target, and far enough below the largest `long` to round up safely.
    private static final long UNLIMITED = 1L << 62;

    private static final long DEFAULT_BYTES = 1L << 30;

    public static final Size ANY = new Size(0, UNLIMITED);

    public static Size of(CapacityRange range) {
        long least = range.getRequiredBytes();
        long limit = range.getLimitBytes();
        if (least < 0 || limit < 0 || (limit != 0 && limit < least)) {
            throw new BadInputException("no size is at least " + least + " and at most " + limit + " bytes");
        }
        if (least > UNLIMITED) {
            throw Calls.refusal(Status.OUT_OF_RANGE, "no volume can have " + least + " bytes");
        }
        return new Size(least, limit == 0 ? UNLIMITED : Math.min(limit, UNLIMITED));
    }

    /// The same, without the sizes too small for `content`.
    public Size fitting(long bytes, String content) {
        if (bytes > most) {
            throw Calls.refusal(
                    Status.OUT_OF_RANGE, content + " needs " + bytes + " bytes, more than the limit of " + most);
        }
        return new Size(Math.max(least, bytes), most);
    }

    /// The sizes that leave one of these after `overhead`.
    public Size plus(long overhead) {
        return overhead == 0 || equals(ANY)
                ? this
                : new Size(orDefault().least + overhead, Math.min(most + overhead, UNLIMITED));
    }

    /// The same, with a usual size in place of "any".
    Size orDefault() {
        return least > 0 ? this : new Size(Math.min(DEFAULT_BYTES, Long.highestOneBit(most)), most);
    }

    boolean accepts(long bytes) {
        return least <= bytes && bytes <= most;
    }

    /// The smallest size that is a whole number of blocks.
    long inBlocksOf(int blockSize) {
        long bytes = Math.ceilDiv(Math.max(least, 1), blockSize) * blockSize;
        if (bytes > most) {
            throw Calls.refusal(
                    Status.OUT_OF_RANGE,
                    "no multiple of the block size, " + blockSize + ", lies between " + least + " and " + most);
        }
        return bytes;
    }
}
