package io.weft.nvme.rdma.verbs;

import static io.weft.nvme.rdma.verbs.Constants.IBV_ACCESS_LOCAL_WRITE;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.util.ArrayDeque;
import java.util.Deque;

/// A reliable connected queue pair, with a completion queue and a protection domain that it shares with no other. No
/// key that it makes is of use on another connection.
public final class QueuePair {
    /// Closed from the last to the first. A window must go before its queue pair and its region.
    private final Deque<Runnable> parts = new ArrayDeque<>();

    private final Deque<Region> regions = new ArrayDeque<>();

    private final Device device;
    private final long domain;
    private final long handle;
    private final Completions completions;
    private final WorkRequests work;

    QueuePair(long id, Device device, int sends, int receives) throws IOException {
        this.device = device;
        try (Arena arena = Arena.ofConfined()) {
            long pd = Native.require(Function.IBV_ALLOC_PD.call(device.context), "make a protection domain");
            domain = pd;
            parts.push(() -> Function.IBV_DEALLOC_PD.call(pd));
            parts.push(() -> regions.forEach(Region::close));
            completions = new Completions(device, sends + receives);
            parts.push(completions::close);

            long attributes = Struct.IBV_QP_INIT_ATTR.allocate(arena);
            Member.QP_TYPE.set(attributes, Constants.IBV_QPT_RC);
            Member.QP_SEND_CQ.set(attributes, completions.handle);
            Member.QP_RECEIVE_CQ.set(attributes, completions.handle);
            Member.QP_SENDS.set(attributes, sends);
            Member.QP_RECEIVES.set(attributes, receives);
            Member.QP_SEND_ELEMENTS.set(attributes, WorkRequests.MAX_ELEMENTS);
            Member.QP_RECEIVE_ELEMENTS.set(attributes, 1);
            Native.check(Function.RDMA_CREATE_QP.call(id, pd, attributes), "make a queue pair");
            parts.push(() -> Function.RDMA_DESTROY_QP.call(id));
            handle = Member.ID_QUEUE_PAIR.get(id);
            work = new WorkRequests(device, handle);
        } catch (IOException e) {
            close();
            throw e;
        }
    }

    public Device device() {
        return device;
    }

    public WorkRequests work() {
        return work;
    }

    public Completions completions() {
        return completions;
    }

    /// New memory, filled with zeros, that lasts as long as the queue pair.
    public Region allocate(int bytes, Region.Use use) throws IOException {
        int access = IBV_ACCESS_LOCAL_WRITE
                | switch (use) {
                    case MESSAGES -> 0;
                    case GRANTS -> device.hasWindows() ? Constants.IBV_ACCESS_MW_BIND : 0;
                    case TRANSFERS -> device.isIwarp() ? Constants.IBV_ACCESS_REMOTE_WRITE : 0;
                };
        regions.push(new Region(domain, bytes, access));
        return regions.getFirst();
    }

    /// A grant by memory window. Unless the device [has them][Device#hasWindows], use [#newRegistrationGrant].
    public Grant newWindowGrant() throws IOException {
        var grant = new WindowGrant(device, domain, work);
        parts.push(grant::close);
        return grant;
    }

    public Grant newRegistrationGrant() {
        var grant = new RegistrationGrant(domain);
        parts.push(grant::close);
        return grant;
    }

    /// This fails only if the device is gone, which stops it as well.
    void stop() {
        try (Arena arena = Arena.ofConfined()) {
            long attributes = Struct.IBV_QP_ATTR.allocate(arena);
            Member.QP_STATE.set(attributes, Constants.IBV_QPS_ERR);
            Function.IBV_MODIFY_QP.call(handle, attributes, Constants.IBV_QP_STATE);
        }
    }

    void close() {
        while (!parts.isEmpty()) {
            parts.pop().run();
        }
    }
}
