package io.weft.nvme.discovery;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.wire.Fields;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/// One port of a subsystem, one referral, or one interface of a host. The two log pages and the DIM command share
/// this structure; a host leaves zero in the fields that only a subsystem has.
///
/// @param addressSubtype TSAS, without the zeros that pad it
/// @param subsystemType SUBTYPE
/// @param requirements TREQ
/// @param adminQueueSize ASQSZ
/// @param flags EFLAGS
/// @param attributes what an extended entry has beyond a basic one
public record DiscoveryEntry(
        Nqn nqn,
        TransportAddress address,
        Octets addressSubtype,
        int subsystemType,
        int requirements,
        int portId,
        int controllerId,
        int adminQueueSize,
        int flags,
        List<Attribute> attributes) {
    /// Subsystem type: another discovery subsystem.
    public static final int REFERRAL = 1;
    /// Subsystem type: one that has namespaces.
    public static final int NVM_SUBSYSTEM = 2;
    /// Subsystem type: a port of the discovery subsystem that returned the entry.
    public static final int CURRENT_DISCOVERY = 3;

    /// Flag NCC: whoever registered the entry is not connected to the CDC.
    public static final int NOT_CONNECTED = 1 << 2;

    static final int TSAS_BYTES = 256;

    private static final int DYNAMIC_CONTROLLER = 0xffff;
    private static final int MIN_ADMIN_QUEUE_SIZE = 32;
    private static final int SECURE_CHANNEL_MASK = 0b11;
    private static final int SECURE_CHANNEL_REQUIRED = 1;
    private static final int SECURE_CHANNEL_NOT_REQUIRED = 2;
    private static final Octets TLS_1_3 = Octets.of((byte) 2);
    /// Reliable Connected, no provider specified, RDMA_IP_CM.
    private static final Octets RDMA_CONNECTED_IP = Octets.of((byte) 1, (byte) 1, (byte) 1);

    private static final int RDMA_QUEUE_PAIR_TYPE = 0;
    private static final int RDMA_CONNECTION_SERVICE = 2;

    public DiscoveryEntry {
        addressSubtype = addressSubtype.withoutPadding();
        attributes = List.copyOf(attributes);
        if (addressSubtype.length() > TSAS_BYTES) {
            throw new BadInputException("a transport specific address subtype is longer than " + TSAS_BYTES + " bytes");
        }
        if (portId < 0 || portId > 0xffff) {
            throw new BadInputException("port ID " + portId + " is outside 0 to 65535");
        }
        if (EntryFormat.extendedLength(attributes) > EntryFormat.MAX_BYTES) {
            throw new BadInputException("a discovery entry is longer than " + EntryFormat.MAX_BYTES + " bytes");
        }
    }

    /// A port of an NVM subsystem with dynamic controllers and, until [#withTls], no TLS.
    public static DiscoveryEntry subsystem(Nqn nqn, Endpoint port, int portId) {
        return port(NVM_SUBSYSTEM, nqn, port, portId);
    }

    public static DiscoveryEntry port(int subsystemType, Nqn nqn, Endpoint port, int portId) {
        var address = TransportAddress.of(port);
        return new DiscoveryEntry(
                nqn,
                address,
                subtypeOf(address),
                subsystemType,
                0,
                portId,
                DYNAMIC_CONTROLLER,
                MIN_ADMIN_QUEUE_SIZE,
                0,
                List.of());
    }

    public static DiscoveryEntry host(HostIdentity host, TransportAddress address) {
        return new DiscoveryEntry(
                host.nqn(), address, subtypeOf(address), 0, 0, 0, 0, 0, 0, List.of(Attribute.hostId(host.id())));
    }

    private static Octets subtypeOf(TransportAddress address) {
        return address.type() == TransportAddress.RDMA ? RDMA_CONNECTED_IP : Octets.NONE;
    }

    /// The same port offering TLS 1.3. Only TCP has TLS, so any other port stays as it is.
    public DiscoveryEntry withTls(boolean required) {
        if (!isTcp()) {
            return this;
        }
        int treq = (requirements & ~SECURE_CHANNEL_MASK)
                | (required ? SECURE_CHANNEL_REQUIRED : SECURE_CHANNEL_NOT_REQUIRED);
        return new DiscoveryEntry(
                nqn, address, TLS_1_3, subsystemType, treq, portId, controllerId, adminQueueSize, flags, attributes);
    }

    public DiscoveryEntry withAddress(TransportAddress other) {
        return new DiscoveryEntry(
                nqn,
                other,
                addressSubtype,
                subsystemType,
                requirements,
                portId,
                controllerId,
                adminQueueSize,
                flags,
                attributes);
    }

    public DiscoveryEntry withFlag(int flag, boolean set) {
        int changed = set ? flags | flag : flags & ~flag;
        return changed == flags
                ? this
                : new DiscoveryEntry(
                        nqn,
                        address,
                        addressSubtype,
                        subsystemType,
                        requirements,
                        portId,
                        controllerId,
                        adminQueueSize,
                        changed,
                        attributes);
    }

    public DiscoveryEntry withAttributes(List<Attribute> others) {
        return new DiscoveryEntry(
                nqn,
                address,
                addressSubtype,
                subsystemType,
                requirements,
                portId,
                controllerId,
                adminQueueSize,
                flags,
                others);
    }

    public boolean hasFlag(int flag) {
        return (flags & flag) != 0;
    }

    public boolean isNvmSubsystem() {
        return subsystemType == NVM_SUBSYSTEM;
    }

    public boolean offersTls() {
        return isTcp() && addressSubtype.unsigned(0) != 0;
    }

    public boolean requiresTls() {
        return isTcp() && (requirements & SECURE_CHANNEL_MASK) == SECURE_CHANNEL_REQUIRED;
    }

    /// Where to connect, if this is a port that Weft can connect to.
    public Optional<Endpoint> endpoint() {
        return address.endpoint().filter(port -> port.transport() != Transport.RDMA || isConnectedOverIp());
    }

    /// Datagram queue pairs and other connection managers are ruled out. A field that was left zero rules out nothing.
    private boolean isConnectedOverIp() {
        return addressSubtype.unsigned(RDMA_QUEUE_PAIR_TYPE) <= RDMA_CONNECTED_IP.unsigned(RDMA_QUEUE_PAIR_TYPE)
                && addressSubtype.unsigned(RDMA_CONNECTION_SERVICE)
                        <= RDMA_CONNECTED_IP.unsigned(RDMA_CONNECTION_SERVICE);
    }

    public Optional<UUID> hostId() {
        return attribute(Attribute.HOST_ID).map(Attribute::asUuid);
    }

    public Optional<String> symbolicName() {
        return attribute(Attribute.SYMBOLIC_NAME).map(Attribute::asText);
    }

    /// The entry in the extended format, which loses nothing.
    public byte[] encode() {
        var out = Fields.allocate(EntryFormat.EXTENDED.length(this));
        EntryFormat.EXTENDED.write(this, out, 0);
        return out.array();
    }

    /// The reverse of [#encode].
    public static DiscoveryEntry decode(byte[] bytes) {
        return EntryFormat.EXTENDED.read(Fields.wrap(bytes, 0, "a discovery entry"), 0, bytes.length);
    }

    private boolean isTcp() {
        return address.transport().equals(Optional.of(Transport.TCP));
    }

    private Optional<Attribute> attribute(int type) {
        return attributes.stream().filter(attribute -> attribute.type() == type).findFirst();
    }
}
