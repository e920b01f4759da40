package io.weft.nvme.wire;

import java.util.UUID;

/// The Namespace Management and Namespace Attachment commands, and what Weft's target adds to them. The additions are
/// vendor specific: send them only to a controller whose model is [#WEFT_MODEL].
public final class NamespaceManagement {
    public static final String WEFT_MODEL = "Weft target";

    /// SEL of Namespace Management.
    public static final int CREATE = 0;

    public static final int DELETE = 1;

    /// SEL of Namespace Attachment.
    public static final int ATTACH = 0;

    public static final int DETACH = 1;

    /// The vendor-specific admin command that grows a namespace to the number of blocks in dwords 10 and 11.
    public static final int WEFT_RESIZE = 0xc0;

    private NamespaceManagement() {}

    public static Command create() {
        return Command.of(Opcode.Admin.NAMESPACE_MANAGEMENT).dword(10, CREATE);
    }

    public static Command delete(int nsid) {
        return Command.of(Opcode.Admin.NAMESPACE_MANAGEMENT).namespaceId(nsid).dword(10, DELETE);
    }

    public static Command attachment(int nsid, int select) {
        return Command.of(Opcode.Admin.NAMESPACE_ATTACHMENT).namespaceId(nsid).dword(10, select);
    }

    public static int selectIn(Command command) {
        return command.dword(10) & 0xf;
    }

    public static Command resize(int nsid, long blocks) {
        return Command.of(WEFT_RESIZE).namespaceId(nsid).qword(10, blocks);
    }

    public static long blocksIn(Command resize) {
        return resize.qword(10);
    }

    /// What a host may put in the vendor-specific part of the data of a create.
    ///
    /// @param uuid the new namespace's UUID; creating it again returns the same NSID
    /// @param source a namespace to copy at one point in time, or [IdentifyNamespace#NO_ID]
    /// @param snapshot whether the copy is write-protected
    public record WeftOptions(UUID uuid, UUID source, boolean snapshot) {
        private static final int VERSION = 1024;
        private static final int FLAGS = 1025;
        private static final int UUID_FIELD = 1040;
        private static final int SOURCE = 1056;

        private static final int CURRENT_VERSION = 1;
        private static final int SNAPSHOT = 1;

        /// The options in `request`. A standard request leaves them zero, and gets a random UUID.
        public static WeftOptions in(IdentifyNamespace request) throws StatusException {
            Fields fields = fieldsOf(request);
            return switch (fields.u8(VERSION)) {
                case 0 -> new WeftOptions(UUID.randomUUID(), IdentifyNamespace.NO_ID, false);
                case CURRENT_VERSION ->
                    new WeftOptions(fields.uuid(UUID_FIELD), fields.uuid(SOURCE), (fields.u8(FLAGS) & SNAPSHOT) != 0);
                default -> throw new StatusException(Status.INVALID_FIELD, "unknown version of the vendor fields");
            };
        }

        public void addTo(IdentifyNamespace request) {
            fieldsOf(request)
                    .u8(VERSION, CURRENT_VERSION)
                    .u8(FLAGS, snapshot ? SNAPSHOT : 0)
                    .uuid(UUID_FIELD, uuid)
                    .uuid(SOURCE, source);
        }

        private static Fields fieldsOf(IdentifyNamespace request) {
            return Fields.wrap(request.bytes(), Identify.DATA_BYTES, "a namespace to create");
        }
    }
}
