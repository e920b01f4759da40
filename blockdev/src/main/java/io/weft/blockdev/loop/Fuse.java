package io.weft.blockdev.loop;

/// The part of the FUSE protocol (`include/uapi/linux/fuse.h`) that one file needs. Each nested class gives the size
/// and field offsets of one structure. Fields are in the machine's byte order.
final class Fuse {
    static final int MAJOR = 7;
    static final int MINOR = 40;

    static final long ROOT_NODE = 1;
    static final long FILE_NODE = 2;

    static final int LOOKUP = 1;
    static final int FORGET = 2;
    static final int GETATTR = 3;
    static final int OPEN = 14;
    static final int READ = 15;
    static final int WRITE = 16;
    static final int STATFS = 17;
    static final int RELEASE = 18;
    static final int FSYNC = 20;
    static final int INIT = 26;
    static final int INTERRUPT = 36;
    static final int DESTROY = 38;
    static final int BATCH_FORGET = 42;
    static final int FALLOCATE = 43;

    static final int NOTIFY_STORE = 4;
    static final int NOTIFY_RESEND = 7;

    /// Set in a request's number, it names the interrupt of that request.
    static final long INTERRUPT_BIT = 1;

    private Fuse() {}

    static final class InHeader {
        static final int BYTES = 40;
        static final int OPCODE = 4;
        static final int UNIQUE = 8;
        static final int NODE = 16;

        private InHeader() {}
    }

    static final class OutHeader {
        static final int BYTES = 16;
        static final int LENGTH = 0;
        /// A negated error number, or the code of a notification.
        static final int ERROR = 4;
        static final int UNIQUE = 8;

        private OutHeader() {}
    }

    /// `fuse_read_in` and `fuse_write_in`.
    static final class TransferIn {
        static final int BYTES = 40;
        static final int OFFSET = 8;
        static final int SIZE = 16;

        private TransferIn() {}
    }

    static final class WriteOut {
        static final int BYTES = 8;
        static final int SIZE = 0;

        private WriteOut() {}
    }

    static final class FallocateIn {
        static final int OFFSET = 8;
        static final int LENGTH = 16;
        static final int MODE = 24;

        static final int KEEP_SIZE = 0x01;
        static final int PUNCH_HOLE = 0x02;
        static final int ZERO_RANGE = 0x10;

        private FallocateIn() {}
    }

    /// `fuse_init_out`. `fuse_init_in` begins with the same four fields.
    static final class Init {
        static final int BYTES = 64;
        static final int MAJOR = 0;
        static final int MINOR = 4;
        static final int FLAGS = 12;
        static final int MAX_BACKGROUND = 16;
        static final int CONGESTION_THRESHOLD = 18;
        static final int MAX_WRITE = 20;
        static final int MAX_PAGES = 28;

        static final int FLAG_BIG_WRITES = 1 << 5;
        static final int FLAG_ASYNC_DIO = 1 << 15;
        static final int FLAG_MAX_PAGES = 1 << 22;

        private Init() {}
    }

    static final class Attributes {
        static final int BYTES = 88;
        static final int INODE = 0;
        static final int SIZE = 8;
        static final int MODE = 60;
        static final int LINKS = 64;
        static final int BLOCK_SIZE = 80;

        static final int DIRECTORY = 0x4000;
        static final int REGULAR_FILE = 0x8000;

        private Attributes() {}
    }

    static final class EntryOut {
        static final int NODE = 0;
        static final int ENTRY_VALID = 16;
        static final int ATTRIBUTES_VALID = 24;
        static final int ATTRIBUTES = 40;

        private EntryOut() {}
    }

    static final class AttributesOut {
        static final int VALID = 0;
        static final int ATTRIBUTES = 16;

        private AttributesOut() {}
    }

    static final class OpenOut {
        static final int BYTES = 16;
        static final int FLAGS = 8;

        static final int DIRECT_IO = 1;
        static final int NO_FLUSH = 1 << 5;
        static final int PARALLEL_DIRECT_WRITES = 1 << 6;

        private OpenOut() {}
    }

    static final class StatfsOut {
        static final int BYTES = 80;
        static final int BLOCK_SIZE = 40;
        static final int MAX_NAME = 44;
        static final int FRAGMENT_SIZE = 48;

        private StatfsOut() {}
    }

    static final class StoreOut {
        static final int BYTES = 24;
        static final int NODE = 0;
        static final int OFFSET = 8;
        static final int SIZE = 16;

        private StoreOut() {}
    }
}
