package io.weft.nvme.wire;

import static io.weft.nvme.wire.IdentifyNamespace.NO_ID;

import java.util.UUID;

/// The Namespace Identification Descriptor list. An identifier that the namespace lacks is [IdentifyNamespace#NO_ID].
///
/// @param nguid in a list with neither a UUID nor an NGUID, the EUI-64 as [IdentifyNamespace#eui64] gives it
/// @param commandSet CSI: 0 for the NVM Command Set
public record NamespaceDescriptors(UUID uuid, UUID nguid, int commandSet) {
    private static final int TYPE = 0;
    private static final int LENGTH = 1;
    private static final int VALUE = 4;

    private static final int EUI_64 = 1;
    private static final int NGUID = 2;
    private static final int UUID_TYPE = 3;
    private static final int COMMAND_SET = 4;
    private static final int ID_BYTES = 16;

    public static NamespaceDescriptors parse(byte[] bytes) {
        Fields list = Fields.wrap(bytes, Identify.DATA_BYTES, "a namespace descriptor list");
        UUID uuid = NO_ID;
        UUID nguid = NO_ID;
        UUID eui64 = NO_ID;
        int commandSet = 0;
        int at = 0;
        while (at + VALUE + ID_BYTES <= Identify.DATA_BYTES && list.u8(at + LENGTH) != 0) {
            int type = list.u8(at + TYPE);
            int length = list.u8(at + LENGTH);
            if (type == UUID_TYPE && length == ID_BYTES) {
                uuid = list.uuid(at + VALUE);
            } else if (type == NGUID && length == ID_BYTES) {
                nguid = list.uuid(at + VALUE);
            } else if (type == EUI_64 && length == Long.BYTES) {
                eui64 = list.eui64(at + VALUE);
            } else if (type == COMMAND_SET) {
                commandSet = list.u8(at + VALUE);
            }
            at += VALUE + length;
        }
        return new NamespaceDescriptors(uuid, uuid.equals(NO_ID) && nguid.equals(NO_ID) ? eui64 : nguid, commandSet);
    }

    public byte[] bytes() {
        Fields list = Fields.allocate(Identify.DATA_BYTES);
        int at = putId(list, putId(list, 0, UUID_TYPE, uuid), NGUID, nguid);
        return list.u8(at + TYPE, COMMAND_SET)
                .u8(at + LENGTH, 1)
                .u8(at + VALUE, commandSet)
                .array();
    }

    private static int putId(Fields list, int at, int type, UUID id) {
        if (id.equals(NO_ID)) {
            return at;
        }
        list.u8(at + TYPE, type).u8(at + LENGTH, ID_BYTES).uuid(at + VALUE, id);
        return at + VALUE + ID_BYTES;
    }
}
