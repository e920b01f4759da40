package io.weft.nvme.wire;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/// The Status Code Type and Status Code of a completion, as `type << 8 | code`, and its Do Not Retry bit.
///
/// Command-specific codes mean different things for different commands. Those of the commands in this package are
/// here; other packages [#define] their own.
public record Status(int code, boolean doNotRetry) {
    private static final Map<Integer, String> NAMES = new ConcurrentHashMap<>();

    public static final Status SUCCESS = defineTransient(0x000, "Successful Completion");
    public static final Status INVALID_OPCODE = define(0x001, "Invalid Command Opcode");
    public static final Status INVALID_FIELD = define(0x002, "Invalid Field in Command");
    public static final Status COMMAND_ID_CONFLICT = define(0x003, "Command ID Conflict");
    public static final Status DATA_TRANSFER_ERROR = defineTransient(0x004, "Data Transfer Error");
    public static final Status INTERNAL_ERROR = define(0x006, "Internal Error");
    public static final Status ABORT_REQUESTED = defineTransient(0x007, "Command Abort Requested");
    public static final Status ABORTED_QUEUE_DELETED = defineTransient(0x008, "Command Aborted due to SQ Deletion");
    public static final Status INVALID_NAMESPACE = define(0x00b, "Invalid Namespace or Format");
    public static final Status COMMAND_SEQUENCE_ERROR = define(0x00c, "Command Sequence Error");
    public static final Status DATA_SGL_LENGTH_INVALID = define(0x00f, "Data SGL Length Invalid");
    public static final Status SGL_TYPE_INVALID = define(0x011, "SGL Descriptor Type Invalid");
    public static final Status OPERATION_DENIED = define(0x015, "Operation Denied");
    public static final Status SGL_OFFSET_INVALID = define(0x016, "SGL Offset Invalid");
    public static final Status HOST_ID_FORMAT = define(0x018, "Host Identifier Inconsistent Format");
    public static final Status WRITE_PROTECTED = define(0x020, "Namespace is Write Protected");
    public static final Status COMMAND_INTERRUPTED = defineTransient(0x021, "Command Interrupted");
    public static final Status TRANSIENT_TRANSPORT_ERROR = defineTransient(0x022, "Transient Transport Error");
    public static final Status LBA_OUT_OF_RANGE = define(0x080, "LBA Out of Range");
    public static final Status CAPACITY_EXCEEDED = define(0x081, "Capacity Exceeded");
    public static final Status NAMESPACE_NOT_READY = defineTransient(0x082, "Namespace Not Ready");
    public static final Status RESERVATION_CONFLICT = define(0x083, "Reservation Conflict");

    public static final Status EVENT_LIMIT_EXCEEDED = define(0x105, "Asynchronous Event Request Limit Exceeded");
    public static final Status INVALID_LOG_PAGE = define(0x109, "Invalid Log Page");
    public static final Status INVALID_FORMAT = define(0x10a, "Invalid Format");
    public static final Status FEATURE_NOT_SAVEABLE = define(0x10d, "Feature Identifier Not Saveable");
    public static final Status FEATURE_NOT_CHANGEABLE = define(0x10e, "Feature Not Changeable");
    public static final Status INSUFFICIENT_CAPACITY = define(0x115, "Namespace Insufficient Capacity");
    public static final Status NAMESPACE_ID_UNAVAILABLE = define(0x116, "Namespace Identifier Unavailable");
    public static final Status NAMESPACE_ALREADY_ATTACHED = define(0x118, "Namespace Already Attached");
    public static final Status NAMESPACE_IS_PRIVATE = define(0x119, "Namespace Is Private");
    public static final Status NAMESPACE_NOT_ATTACHED = define(0x11a, "Namespace Not Attached");
    public static final Status CONTROLLER_LIST_INVALID = define(0x11c, "Controller List Invalid");
    public static final Status CONNECT_INCOMPATIBLE_FORMAT = define(0x180, "Incompatible Format");
    public static final Status CONNECT_CONTROLLER_BUSY = defineTransient(0x181, "Controller Busy");
    public static final Status CONNECT_INVALID_PARAMETERS = define(0x182, "Connect Invalid Parameters");
    public static final Status CONNECT_INVALID_HOST = define(0x184, "Connect Invalid Host");
    public static final Status AUTHENTICATION_REQUIRED = define(0x191, "Authentication Required");

    public static final Status WRITE_FAULT = define(0x280, "Write Fault");
    public static final Status UNRECOVERED_READ_ERROR = define(0x281, "Unrecovered Read Error");

    public static final Status ANA_PERSISTENT_LOSS = defineTransient(0x301, "Asymmetric Access Persistent Loss");
    public static final Status ANA_INACCESSIBLE = defineTransient(0x302, "Asymmetric Access Inaccessible");
    public static final Status ANA_TRANSITION = defineTransient(0x303, "Asymmetric Access Transition");
    public static final Status HOST_PATH_ERROR = defineTransient(0x370, "Host Pathing Error");
    public static final Status ABORTED_BY_HOST = define(0x371, "Command Aborted By Host");

    private static final int CODE_MASK = 0x7ff;
    private static final int DO_NOT_RETRY = 1 << 14;
    private static final int PATH_RELATED = 3;

    /// Names a status that sending the command again would not change.
    public static Status define(int code, String name) {
        NAMES.put(code, name);
        return new Status(code, true);
    }

    /// Names a status after which the command may be sent again.
    public static Status defineTransient(int code, String name) {
        NAMES.put(code, name);
        return new Status(code, false);
    }

    /// Reads the 15-bit Status field. Success allocates nothing.
    static Status fromField(int field) {
        int code = field & CODE_MASK;
        return code == 0 ? SUCCESS : new Status(code, (field & DO_NOT_RETRY) != 0);
    }

    int toField() {
        return code | (doNotRetry ? DO_NOT_RETRY : 0);
    }

    public boolean isSuccess() {
        return code == 0;
    }

    /// Whether this is the same status, whatever the peer chose for Do Not Retry.
    public boolean is(Status other) {
        return code == other.code;
    }

    /// Whether the fault lies with the path, so that the command may succeed on another.
    public boolean isPathRelated() {
        return code >>> 8 == PATH_RELATED;
    }

    @Override
    public String toString() {
        return "%s (%03Xh)".formatted(NAMES.getOrDefault(code, "status"), code);
    }
}
