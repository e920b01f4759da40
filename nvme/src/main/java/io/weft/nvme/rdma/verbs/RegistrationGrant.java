package io.weft.nvme.rdma.verbs;

import java.io.IOException;

/// For a device without windows: the buffer is registered a second time, for as long as the peer may use it. That is as
/// tight as a window, at the price of two system calls.
final class RegistrationGrant implements Grant {
    private final long domain;
    private long registration;

    RegistrationGrant(long domain) {
        this.domain = domain;
    }

    @Override
    public int open(Buffer buffer, Access access) throws IOException {
        int local = access == Access.WRITE ? Constants.IBV_ACCESS_LOCAL_WRITE : 0;
        registration = Region.register(domain, buffer.address(), buffer.length(), access.flag | local);
        return Member.REGION_REMOTE_KEY.getInt(registration);
    }

    @Override
    public boolean peerCanInvalidate() {
        return false;
    }

    @Override
    public boolean revoke(int id) throws IOException {
        Native.check(Function.IBV_DEREG_MR.call(registration), "withdraw a memory key");
        registration = 0;
        return true;
    }

    void close() {
        if (registration != 0) {
            Function.IBV_DEREG_MR.call(registration);
        }
    }
}
