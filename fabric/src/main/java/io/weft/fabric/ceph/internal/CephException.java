package io.weft.fabric.ceph.internal;

import io.weft.blockdev.linux.Errno;
import java.io.IOException;

/// A call that Ceph failed.
public final class CephException extends IOException {
    static final int EPERM = 1;
    static final int EACCES = 13;
    static final int ETIMEDOUT = 110;

    /// Ceph's name for ESHUTDOWN.
    static final int EBLOCKLISTED = 108;

    private final int errno;

    /// @param action completes "cannot ..."
    CephException(String action, int errno) {
        super("cannot " + action + ": " + describe(errno));
        this.errno = errno;
    }

    static String describe(int errno) {
        return switch (errno) {
            case EPERM -> "Ceph does not permit it; give the user 'profile rbd' for the monitors and for this pool";
            case EBLOCKLISTED -> "this target has been shut out of Ceph";
            default -> Function.MEMORY.getString(Function.STRERROR.call(errno));
        };
    }

    /// Returns a result that is not a negated error number.
    static int check(long result, String action) throws CephException {
        if ((int) result < 0) {
            throw new CephException(action, -(int) result);
        }
        return (int) result;
    }

    /// Whether a call succeeded, where one error is an answer too.
    static boolean succeeded(long result, int expectedErrno, String action) throws CephException {
        return (int) result != -expectedErrno && check(result, action) >= 0;
    }

    /// Whether the client is blocklisted or closed, so that no later call can succeed either.
    public boolean isShutOut() {
        return errno == EBLOCKLISTED;
    }

    boolean isMissing() {
        return errno == Errno.ENOENT;
    }

    public boolean isFull() {
        return errno == Errno.ENOSPC || errno == Errno.EDQUOT;
    }
}
