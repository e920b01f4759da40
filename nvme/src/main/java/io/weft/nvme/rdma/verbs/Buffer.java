package io.weft.nvme.rdma.verbs;

import io.netty.buffer.ByteBuf;

/// A part of a region, as the device and as Java see it.
public record Buffer(Region region, int offset, ByteBuf bytes) {
    public long address() {
        return region.address() + offset;
    }

    public int length() {
        return bytes.capacity();
    }
}
