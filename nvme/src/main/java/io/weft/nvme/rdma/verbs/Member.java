package io.weft.nvme.rdma.verbs;

import static io.weft.nvme.rdma.verbs.Native.MEMORY;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.lang.foreign.MemorySegment;

/// Every member of a C structure that we touch, as 64-bit Linux lays it out. A test compares each with the installed
/// headers. A structure is given by its address.
enum Member {
    ADDRESS_FAMILY("sockaddr_in", "sin_family", 0, 2),
    ADDRESS_PORT("sockaddr_in", "sin_port", 2, 2),
    ADDRESS_IPV4("sockaddr_in", "sin_addr", 4, 4),

    ADDRESS_IPV6("sockaddr_in6", "sin6_addr", 8, 16),
    ADDRESS_SCOPE("sockaddr_in6", "sin6_scope_id", 24, 4),

    EVENT_CHANNEL_DESCRIPTOR("rdma_event_channel", "fd", 0, 4),

    ID_CONTEXT("rdma_cm_id", "verbs", 0, 8),
    ID_QUEUE_PAIR("rdma_cm_id", "qp", 24, 8),
    ID_SOURCE("rdma_cm_id", "route.addr.src_storage", 32, 128),
    ID_DESTINATION("rdma_cm_id", "route.addr.dst_storage", 160, 128),

    EVENT_ID("rdma_cm_event", "id", 0, 8),
    EVENT_KIND("rdma_cm_event", "event", 16, 4),
    EVENT_STATUS("rdma_cm_event", "status", 20, 4),
    EVENT_PARAMETERS("rdma_cm_event", "param.conn", 24, 24),

    PRIVATE_DATA("rdma_conn_param", "private_data", 0, 8),
    PRIVATE_DATA_LENGTH("rdma_conn_param", "private_data_len", 8, 1),
    RESPONDER_RESOURCES("rdma_conn_param", "responder_resources", 9, 1),
    INITIATOR_DEPTH("rdma_conn_param", "initiator_depth", 10, 1),
    FLOW_CONTROL("rdma_conn_param", "flow_control", 11, 1),
    RETRY_COUNT("rdma_conn_param", "retry_count", 12, 1),
    RNR_RETRY_COUNT("rdma_conn_param", "rnr_retry_count", 13, 1),

    CONTEXT_DEVICE("ibv_context", "device", 0, 8),
    CONTEXT_ALLOC_MW("ibv_context", "ops.alloc_mw", 64, 8),
    CONTEXT_DEALLOC_MW("ibv_context", "ops.dealloc_mw", 80, 8),
    CONTEXT_POLL_CQ("ibv_context", "ops.poll_cq", 96, 8),
    CONTEXT_REQ_NOTIFY_CQ("ibv_context", "ops.req_notify_cq", 104, 8),
    CONTEXT_POST_SEND("ibv_context", "ops.post_send", 208, 8),
    CONTEXT_POST_RECV("ibv_context", "ops.post_recv", 216, 8),
    CONTEXT_VECTORS("ibv_context", "num_comp_vectors", 272, 4),

    DEVICE_TRANSPORT("ibv_device", "transport_type", 20, 4),
    DEVICE_NAME("ibv_device", "name", 24, 64),

    DEVICE_VENDOR("ibv_device_attr", "vendor_id", 96, 4),
    DEVICE_FLAGS("ibv_device_attr", "device_cap_flags", 116, 4),
    DEVICE_INBOUND_READS("ibv_device_attr", "max_qp_rd_atom", 144, 4),
    DEVICE_OUTBOUND_READS("ibv_device_attr", "max_qp_init_rd_atom", 156, 4),

    COMPLETION_CHANNEL_DESCRIPTOR("ibv_comp_channel", "fd", 8, 4),

    REGION_LOCAL_KEY("ibv_mr", "lkey", 36, 4),
    REGION_REMOTE_KEY("ibv_mr", "rkey", 40, 4),

    WINDOW_KEY("ibv_mw", "rkey", 16, 4),

    QP_SEND_CQ("ibv_qp_init_attr", "send_cq", 8, 8),
    QP_RECEIVE_CQ("ibv_qp_init_attr", "recv_cq", 16, 8),
    QP_SENDS("ibv_qp_init_attr", "cap.max_send_wr", 32, 4),
    QP_RECEIVES("ibv_qp_init_attr", "cap.max_recv_wr", 36, 4),
    QP_SEND_ELEMENTS("ibv_qp_init_attr", "cap.max_send_sge", 40, 4),
    QP_RECEIVE_ELEMENTS("ibv_qp_init_attr", "cap.max_recv_sge", 44, 4),
    QP_TYPE("ibv_qp_init_attr", "qp_type", 52, 4),

    QP_STATE("ibv_qp_attr", "qp_state", 0, 4),

    ELEMENT_ADDRESS("ibv_sge", "addr", 0, 8),
    ELEMENT_LENGTH("ibv_sge", "length", 8, 4),
    ELEMENT_KEY("ibv_sge", "lkey", 12, 4),

    RECEIVE_ID("ibv_recv_wr", "wr_id", 0, 8),
    RECEIVE_NEXT("ibv_recv_wr", "next", 8, 8),
    RECEIVE_ELEMENTS("ibv_recv_wr", "sg_list", 16, 8),
    RECEIVE_ELEMENT_COUNT("ibv_recv_wr", "num_sge", 24, 4),

    SEND_ID("ibv_send_wr", "wr_id", 0, 8),
    SEND_NEXT("ibv_send_wr", "next", 8, 8),
    SEND_ELEMENTS("ibv_send_wr", "sg_list", 16, 8),
    SEND_ELEMENT_COUNT("ibv_send_wr", "num_sge", 24, 4),
    SEND_OPCODE("ibv_send_wr", "opcode", 28, 4),
    SEND_FLAGS("ibv_send_wr", "send_flags", 32, 4),
    SEND_KEY_TO_INVALIDATE("ibv_send_wr", "invalidate_rkey", 36, 4),
    SEND_REMOTE_ADDRESS("ibv_send_wr", "wr.rdma.remote_addr", 40, 8),
    SEND_REMOTE_KEY("ibv_send_wr", "wr.rdma.rkey", 48, 4),
    BIND_WINDOW("ibv_send_wr", "bind_mw.mw", 80, 8),
    BIND_KEY("ibv_send_wr", "bind_mw.rkey", 88, 4),
    BIND_REGION("ibv_send_wr", "bind_mw.bind_info.mr", 96, 8),
    BIND_ADDRESS("ibv_send_wr", "bind_mw.bind_info.addr", 104, 8),
    BIND_LENGTH("ibv_send_wr", "bind_mw.bind_info.length", 112, 8),
    BIND_ACCESS("ibv_send_wr", "bind_mw.bind_info.mw_access_flags", 120, 4),

    COMPLETION_ID("ibv_wc", "wr_id", 0, 8),
    COMPLETION_STATUS("ibv_wc", "status", 8, 4),
    COMPLETION_OPCODE("ibv_wc", "opcode", 12, 4),
    COMPLETION_LENGTH("ibv_wc", "byte_len", 20, 4),
    COMPLETION_INVALIDATED_KEY("ibv_wc", "invalidated_rkey", 24, 4),
    COMPLETION_FLAGS("ibv_wc", "wc_flags", 36, 4);

    final String struct;
    final String path;
    final int offset;
    final int bytes;

    Member(String struct, String path, int offset, int bytes) {
        this.struct = struct;
        this.path = path;
        this.offset = offset;
        this.bytes = bytes;
    }

    /// A pointer or a number. One of 8 or 16 bits is unsigned.
    long get(long in) {
        return switch (bytes) {
            case Long.BYTES -> MEMORY.get(JAVA_LONG, in + offset);
            case Integer.BYTES -> MEMORY.get(JAVA_INT, in + offset);
            case Short.BYTES -> Short.toUnsignedInt(MEMORY.get(JAVA_SHORT, in + offset));
            default -> Byte.toUnsignedInt(MEMORY.get(JAVA_BYTE, in + offset));
        };
    }

    int getInt(long in) {
        return (int) get(in);
    }

    void set(long in, long value) {
        switch (bytes) {
            case Long.BYTES -> MEMORY.set(JAVA_LONG, in + offset, value);
            case Integer.BYTES -> MEMORY.set(JAVA_INT, in + offset, (int) value);
            case Short.BYTES -> MEMORY.set(JAVA_SHORT, in + offset, (short) value);
            default -> MEMORY.set(JAVA_BYTE, in + offset, (byte) value);
        }
    }

    /// The member itself, for one that is an array or a structure.
    MemorySegment slice(long in) {
        return MEMORY.asSlice(in + offset, bytes);
    }
}
