package io.weft.nvme.rdma.verbs;

import java.util.Locale;

/// News from the connection manager.
///
/// @param status a negated error number, or an InfiniBand reason for a rejection
/// @param peer what the other end said, in a request, an acceptance or a rejection
/// @param subject the identifier that it concerns, which for a request is a new one that the reader must close
public record Event(Kind kind, int status, Terms peer, ConnectionId subject) {
    /// The reason for which InfiniBand and RoCE reject a request to a port that is not open.
    private static final int INVALID_SERVICE_ID = 8;

    /// In the order of `enum rdma_cm_event_type`.
    public enum Kind {
        ADDR_RESOLVED,
        ADDR_ERROR,
        ROUTE_RESOLVED,
        ROUTE_ERROR,
        CONNECT_REQUEST,
        CONNECT_RESPONSE,
        CONNECT_ERROR,
        UNREACHABLE,
        REJECTED,
        ESTABLISHED,
        DISCONNECTED,
        DEVICE_REMOVAL,
        MULTICAST_JOIN,
        MULTICAST_ERROR,
        ADDR_CHANGE,
        TIMEWAIT_EXIT
    }

    /// What happened, for an event that ends a connection.
    public String reason() {
        String what = switch (kind) {
            case ADDR_ERROR, ROUTE_ERROR -> "there is no RDMA route";
            case UNREACHABLE -> "the peer is unreachable";
            case REJECTED -> status == INVALID_SERVICE_ID ? "nothing listens there" : "the connection was rejected";
            case DISCONNECTED -> "the peer disconnected";
            case DEVICE_REMOVAL -> "the RDMA device was removed";
            case ADDR_CHANGE -> "the address moved to another RDMA device";
            default -> "the connection manager reported " + kind.name().toLowerCase(Locale.ROOT);
        };
        if (status == 0 || status == INVALID_SERVICE_ID) {
            return what;
        }
        return what + ": " + (status < 0 ? Native.describe(-status) : "reason " + status);
    }
}
