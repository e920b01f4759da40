package io.weft.blockdev.linux;

import io.weft.blockdev.BlockRequest;
import java.io.IOException;

/// Error numbers, which amd64 and arm64 share.
public final class Errno {
    static final int EPERM = 1;
    public static final int ENOENT = 2;
    static final int EINTR = 4;
    public static final int EIO = 5;
    public static final int ENXIO = 6;
    public static final int EAGAIN = 11;
    static final int EACCES = 13;
    public static final int EBUSY = 16;
    public static final int ENODEV = 19;
    static final int EINVAL = 22;
    static final int EFBIG = 27;
    public static final int ENOSPC = 28;
    public static final int ENOSYS = 38;
    public static final int EOPNOTSUPP = 95;
    public static final int ECONNREFUSED = 111;
    public static final int EDQUOT = 122;

    private Errno() {}

    public static int of(BlockRequest.Operation operation, BlockRequest.Result result) {
        return switch (result) {
            case OK -> 0;
            case IO_ERROR -> EIO;
            case NO_SPACE -> ENOSPC;
            // The kernel would take a flush that is not supported for one that succeeded.
            case UNSUPPORTED -> operation == BlockRequest.Operation.FLUSH ? EIO : EOPNOTSUPP;
        };
    }

    /// Returns a system call's result, or throws if it is a negated error number.
    ///
    /// @param action completes "cannot ..."
    public static int check(long result, String action) throws IOException {
        if (result < 0) {
            throw new IOException("cannot " + action + ": " + describe((int) -result));
        }
        return (int) result;
    }

    public static String describe(int errno) {
        return switch (errno) {
            case EPERM, EACCES -> "not permitted; run as root, or in a privileged container";
            case ENOENT -> "no such file";
            case EIO -> "input/output error";
            case ENXIO, ENODEV -> "no such device";
            case EAGAIN -> "no answer in time";
            case EBUSY -> "busy";
            case EINVAL -> "invalid argument";
            case EFBIG -> "larger than the filesystem allows";
            case ENOSPC, EDQUOT -> "no space left";
            case ENOSYS, EOPNOTSUPP -> "not supported by this kernel";
            case ECONNREFUSED -> "connection refused";
            default -> "errno " + errno;
        };
    }
}
