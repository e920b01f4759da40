package io.weft.nvme.rdma.verbs;

import java.io.IOException;

/// A memory window of type 2, which work requests bind and invalidate without a call to the kernel.
final class WindowGrant implements Grant {
    /// The part of a key that is ours to choose. The rest names the window.
    private static final int TAG = 0xff;

    private final Device device;
    private final WorkRequests work;
    private final long window;
    private int key;

    WindowGrant(Device device, long domain, WorkRequests work) throws IOException {
        this.device = device;
        this.work = work;
        window = Native.require(
                Native.call(device.operation(Member.CONTEXT_ALLOC_MW), domain, Constants.IBV_MW_TYPE_2, 0),
                "make a memory window");
        key = Member.WINDOW_KEY.getInt(window);
    }

    @Override
    public int open(Buffer buffer, Access access) throws IOException {
        // A provider names the window by the key that it had before the bind, and leaves keeping track to us.
        Member.WINDOW_KEY.set(window, key);
        key = (key & ~TAG) | ((key + 1) & TAG);
        work.bind(window, key, buffer, access.flag);
        return key;
    }

    @Override
    public boolean peerCanInvalidate() {
        return true;
    }

    @Override
    public boolean revoke(int id) throws IOException {
        work.invalidate(id, key);
        return false;
    }

    void close() {
        Native.call(device.operation(Member.CONTEXT_DEALLOC_MW), window, 0, 0);
    }
}
