package io.weft.nvme.rdma.verbs;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;

/// The C structures that we allocate, under their names in the headers. Those that only the libraries allocate may
/// grow, so their sizes are not here.
enum Struct {
    SOCKADDR_IN6(28),
    RDMA_CONN_PARAM(24),
    IBV_DEVICE_ATTR(232),
    IBV_QP_INIT_ATTR(64),
    IBV_QP_ATTR(144),
    IBV_SGE(16),
    IBV_SEND_WR(128),
    IBV_RECV_WR(32),
    IBV_WC(48);

    final int bytes;

    Struct(int bytes) {
        this.bytes = bytes;
    }

    /// The address of a new one, filled with zeros.
    long allocate(Arena arena) {
        return allocate(arena, 1);
    }

    long allocate(Arena arena, int count) {
        return arena.allocate((long) bytes * count, Long.BYTES).address();
    }

    long element(long array, int index) {
        return array + (long) index * bytes;
    }

    void clear(long struct) {
        for (int offset = 0; offset < bytes; offset += Integer.BYTES) {
            Native.MEMORY.set(JAVA_INT, struct + offset, 0);
        }
    }
}
