package io.weft.nvme.rdma.verbs;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.Arena;

/// What one end says when it asks for a connection or answers.
///
/// @param privateData as it arrives, it may be padded with zeros
/// @param inboundReads how many RDMA reads that end serves at once (IRD)
/// @param outboundReads how many it has outstanding at most (ORD)
/// @param rnrRetries how often the other end is to resend a message that found no receive buffer
public record Terms(byte[] privateData, int inboundReads, int outboundReads, int rnrRetries) {
    public static final int RETRY_FOR_EVER = 7;

    private static final int MAX_TRANSPORT_RETRIES = 7;

    /// The connection manager reports a peer's read depths as they bear on us, and so the other way round.
    static Terms ofPeer(long parameters) {
        long data = Member.PRIVATE_DATA.get(parameters);
        long length = data == 0 ? 0 : Member.PRIVATE_DATA_LENGTH.get(parameters);
        return new Terms(
                Native.MEMORY.asSlice(data, length).toArray(JAVA_BYTE),
                Member.INITIATOR_DEPTH.getInt(parameters),
                Member.RESPONDER_RESOURCES.getInt(parameters),
                Member.RNR_RETRY_COUNT.getInt(parameters));
    }

    long toParameters(Arena arena) {
        long parameters = Struct.RDMA_CONN_PARAM.allocate(arena);
        Member.PRIVATE_DATA.set(
                parameters, arena.allocateFrom(JAVA_BYTE, privateData).address());
        Member.PRIVATE_DATA_LENGTH.set(parameters, privateData.length);
        Member.RESPONDER_RESOURCES.set(parameters, inboundReads);
        Member.INITIATOR_DEPTH.set(parameters, outboundReads);
        Member.FLOW_CONTROL.set(parameters, 1);
        Member.RETRY_COUNT.set(parameters, MAX_TRANSPORT_RETRIES);
        Member.RNR_RETRY_COUNT.set(parameters, rnrRetries);
        return parameters;
    }
}
