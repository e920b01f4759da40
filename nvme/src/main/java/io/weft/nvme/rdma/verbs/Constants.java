package io.weft.nvme.rdma.verbs;

/// Values from the C headers, under their names there. A test compares each with the installed headers.
final class Constants {
    static final int AF_INET = 2;
    static final int AF_INET6 = 10;
    static final int EAGAIN = 11;
    static final int ENOMEM = 12;
    static final int ENODEV = 19;
    static final int F_SETFL = 4;
    static final int O_NONBLOCK = 0x800;
    static final int PROT_READ = 1;
    static final int PROT_WRITE = 2;
    static final int MAP_PRIVATE = 0x02;
    static final int MAP_ANONYMOUS = 0x20;
    static final int MADV_DONTNEED = 4;

    static final int RDMA_PS_TCP = 0x0106;

    static final int IBV_TRANSPORT_IWARP = 1;
    static final int IBV_DEVICE_MEM_MGT_EXTENSIONS = 1 << 21;
    static final int IBV_DEVICE_MEM_WINDOW_TYPE_2A = 1 << 23;
    static final int IBV_DEVICE_MEM_WINDOW_TYPE_2B = 1 << 24;

    static final int IBV_ACCESS_LOCAL_WRITE = 1;
    static final int IBV_ACCESS_REMOTE_WRITE = 1 << 1;
    static final int IBV_ACCESS_REMOTE_READ = 1 << 2;
    static final int IBV_ACCESS_MW_BIND = 1 << 4;
    static final int IBV_MW_TYPE_2 = 2;

    static final int IBV_QPT_RC = 2;
    static final int IBV_QP_STATE = 1;
    static final int IBV_QPS_ERR = 6;

    static final int IBV_WR_RDMA_WRITE = 0;
    static final int IBV_WR_SEND = 2;
    static final int IBV_WR_RDMA_READ = 4;
    static final int IBV_WR_LOCAL_INV = 7;
    static final int IBV_WR_BIND_MW = 8;
    static final int IBV_WR_SEND_WITH_INV = 9;
    static final int IBV_SEND_SIGNALED = 1 << 1;

    static final int IBV_WC_SUCCESS = 0;
    static final int IBV_WC_WR_FLUSH_ERR = 5;
    static final int IBV_WC_RECV = 1 << 7;
    static final int IBV_WC_WITH_INV = 1 << 3;

    private Constants() {}
}
