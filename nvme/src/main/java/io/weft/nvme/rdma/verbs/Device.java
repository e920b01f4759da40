package io.weft.nvme.rdma.verbs;

import static io.weft.nvme.rdma.verbs.Constants.IBV_DEVICE_MEM_MGT_EXTENSIONS;
import static io.weft.nvme.rdma.verbs.Constants.IBV_DEVICE_MEM_WINDOW_TYPE_2A;
import static io.weft.nvme.rdma.verbs.Constants.IBV_DEVICE_MEM_WINDOW_TYPE_2B;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;

/// An adapter, which librdmacm has opened, and what it can do.
public final class Device {
    /// The connection manager has a byte for a read depth, in which 255 has a meaning of its own.
    private static final int MAX_READ_DEPTH = 254;

    private static final int SOFT_ROCE_VENDOR = 0xff_ffff;

    /// Where the kernel has the flag that the library calls IBV_WC_WITH_INV.
    private static final int KERNEL_WITH_INVALIDATE = 1 << 2;

    final long context;

    /// The flags that mark a message as having invalidated a key. Soft-RoCE passes the kernel's on unchanged, and
    /// crashes if we miss one and invalidate that key again.
    final int invalidationFlags;

    private final int flags;
    private final int inboundReads;
    private final int outboundReads;

    Device(long context) throws IOException {
        this.context = context;
        try (Arena arena = Arena.ofConfined()) {
            long attributes = Struct.IBV_DEVICE_ATTR.allocate(arena);
            Native.check(Function.IBV_QUERY_DEVICE.call(context, attributes), "query the RDMA device");
            boolean softRoce = Member.DEVICE_VENDOR.get(attributes) == SOFT_ROCE_VENDOR;
            invalidationFlags = Constants.IBV_WC_WITH_INV | (softRoce ? KERNEL_WITH_INVALIDATE : 0);
            flags = Member.DEVICE_FLAGS.getInt(attributes);
            inboundReads = Math.min(Member.DEVICE_INBOUND_READS.getInt(attributes), MAX_READ_DEPTH);
            outboundReads = Math.min(Member.DEVICE_OUTBOUND_READS.getInt(attributes), MAX_READ_DEPTH);
        }
    }

    /// The devices that this process can use.
    ///
    /// @throws IOException if the libraries are missing
    public static List<Device> all() throws IOException {
        Function.load();
        long contexts = Function.RDMA_GET_DEVICES.call(0);
        if (contexts == 0) {
            return List.of();
        }
        try {
            var devices = new ArrayList<Device>();
            for (long entry = contexts; Native.pointerAt(entry) != 0; entry += Long.BYTES) {
                devices.add(new Device(Native.pointerAt(entry)));
            }
            return devices;
        } finally {
            Function.RDMA_FREE_DEVICES.call(contexts);
        }
    }

    public String name() {
        return Member.DEVICE_NAME.slice(Member.CONTEXT_DEVICE.get(context)).getString(0);
    }

    /// iWARP does not retry a message that finds no receive buffer, and fills a buffer for a read as a remote write.
    public boolean isIwarp() {
        return Member.DEVICE_TRANSPORT.get(Member.CONTEXT_DEVICE.get(context)) == Constants.IBV_TRANSPORT_IWARP;
    }

    /// Whether it has memory windows of type 2, the kind that is tied to one queue pair and can be invalidated.
    public boolean hasWindows() {
        if ((flags & (IBV_DEVICE_MEM_WINDOW_TYPE_2A | IBV_DEVICE_MEM_WINDOW_TYPE_2B)) == 0) {
            return false;
        }
        return Member.CONTEXT_ALLOC_MW.get(context) != 0;
    }

    public boolean canInvalidateRemotely() {
        return (flags & IBV_DEVICE_MEM_MGT_EXTENSIONS) != 0;
    }

    /// How many of a peer's RDMA reads one queue pair can serve at once (IRD).
    public int inboundReads() {
        return inboundReads;
    }

    /// How many RDMA reads one queue pair can have outstanding (ORD).
    public int outboundReads() {
        return outboundReads;
    }

    /// A function in the provider's table.
    MemorySegment operation(Member entry) {
        return MemorySegment.ofAddress(entry.get(context));
    }
}
