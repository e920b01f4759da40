package io.weft.nvme.rdma.verbs;

import static io.weft.nvme.rdma.verbs.Constants.MAP_ANONYMOUS;
import static io.weft.nvme.rdma.verbs.Constants.MAP_PRIVATE;
import static io.weft.nvme.rdma.verbs.Constants.PROT_READ;
import static io.weft.nvme.rdma.verbs.Constants.PROT_WRITE;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/// Memory that is registered with a device.
///
/// It is a mapping of its own and never the heap's. The kernel holds on to registered pages, so whatever fails in a
/// teardown, the device cannot write to memory that has found another use. The collector unmaps it, so a buffer that
/// something still refers to cannot dangle.
public final class Region {
    private static final long MAP_FAILED = -1;

    /// What a region is for. None is open to the peer as a whole, but for the last on iWARP.
    public enum Use {
        /// Sends and receives.
        MESSAGES,
        /// Those, and parts that a [Grant] opens to the peer.
        GRANTS,
        /// Our own RDMA reads and writes.
        TRANSFERS
    }

    final long handle;
    final int localKey;

    private final MemorySegment memory;
    private final ByteBuf bytes;

    Region(long domain, int length, int access) throws IOException {
        long address = Function.MMAP.call(0, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (address == MAP_FAILED) {
            throw Native.failure("map memory for RDMA", Native.errno());
        }
        memory = MemorySegment.ofAddress(address)
                .reinterpret(length, Arena.ofAuto(), _ -> Function.MUNMAP.call(address, length));
        bytes = Unpooled.wrappedBuffer(memory.asByteBuffer());
        handle = register(domain, address, length, access);
        localKey = Member.REGION_LOCAL_KEY.getInt(handle);
    }

    static long register(long domain, long address, int length, int access) throws IOException {
        return Native.require(Function.IBV_REG_MR.call(domain, address, length, access), "register memory for RDMA");
    }

    public Buffer slice(int offset, int length) {
        return new Buffer(this, offset, bytes.slice(offset, length));
    }

    long address() {
        return memory.address();
    }

    void close() {
        Function.IBV_DEREG_MR.call(handle);
        Function.MADVISE.call(memory.address(), memory.byteSize(), Constants.MADV_DONTNEED);
    }
}
