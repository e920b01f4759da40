package io.weft.nvme.wire;

/// Opcodes, by the kind of queue that they go to.
public final class Opcode {
    /// On any queue; [Fabrics] tells these commands apart.
    public static final int FABRICS = 0x7f;

    private Opcode() {}

    /// Fabrics Command Types.
    public static final class Fabrics {
        public static final int PROPERTY_SET = 0x00;
        public static final int CONNECT = 0x01;
        public static final int PROPERTY_GET = 0x04;

        private Fabrics() {}
    }

    /// Admin commands.
    public static final class Admin {
        public static final int GET_LOG_PAGE = 0x02;
        public static final int IDENTIFY = 0x06;
        public static final int ABORT = 0x08;
        public static final int SET_FEATURES = 0x09;
        public static final int GET_FEATURES = 0x0a;
        public static final int ASYNC_EVENT_REQUEST = 0x0c;
        public static final int NAMESPACE_MANAGEMENT = 0x0d;
        public static final int NAMESPACE_ATTACHMENT = 0x15;
        public static final int KEEP_ALIVE = 0x18;
        public static final int DIRECTIVE_RECEIVE = 0x1a;
        public static final int CROSS_CONTROLLER_RESET = 0x38;

        private Admin() {}
    }

    /// I/O commands of the NVM Command Set.
    public static final class Io {
        public static final int FLUSH = 0x00;
        public static final int WRITE = 0x01;
        public static final int READ = 0x02;
        public static final int WRITE_ZEROES = 0x08;
        public static final int DATASET_MANAGEMENT = 0x09;
        public static final int RESERVATION_REGISTER = 0x0d;
        public static final int RESERVATION_REPORT = 0x0e;
        public static final int RESERVATION_ACQUIRE = 0x11;
        public static final int MANAGEMENT_RECEIVE = 0x12;
        public static final int RESERVATION_RELEASE = 0x15;

        private Io() {}
    }
}
