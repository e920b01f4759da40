package io.weft.nvme.zoning;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.zoning.ZoneMember.Alias;
import io.weft.nvme.zoning.ZoneMember.Entity;
import io.weft.nvme.zoning.ZoneMember.Vendor;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/// The wire formats of zone members (TP 8010, figures NEW.36 to NEW.45). The types that select entities differ only in
/// which elements they have and where, so each is a row of offsets; 0 marks an element that the type lacks.
enum MemberFormat {
    NQN(0x01, 32, 0, 0, 0, 0, 0),
    NQN_ADDRESS(0x02, 32, 8, 4, 5, 0, 0),
    NQN_ADDRESS_SERVICE(0x03, 32, 8, 4, 5, 6, 0),
    NQN_ADDRESS_SERVICE_PORT_ID(0x04, 32, 8, 4, 5, 6, 24),
    NQN_PORT_ID(0x05, 32, 0, 0, 0, 0, 4),
    NQN_FAMILY_PORT_ID(0x06, 32, 0, 4, 5, 0, 6),
    ADDRESS(0x11, 0, 8, 4, 5, 0, 0),
    ADDRESS_SERVICE(0x12, 0, 8, 4, 5, 6, 0);

    private static final int ZMTYPE = 0;
    private static final int ZMLEN = 1;
    private static final int ZMROLE = 3;
    private static final int VENDOR_VALUE = 3;
    private static final int ZMZANAME = 32;
    private static final int ALIAS_TYPE = 0xef;

    private final int type;
    private final int nqnAt;
    private final int addressAt;
    private final int familyAt;
    private final int protocolAt;
    private final int serviceAt;
    private final int portIdAt;

    MemberFormat(int type, int nqnAt, int addressAt, int familyAt, int protocolAt, int serviceAt, int portIdAt) {
        this.type = type;
        this.nqnAt = nqnAt;
        this.addressAt = addressAt;
        this.familyAt = familyAt;
        this.protocolAt = protocolAt;
        this.serviceAt = serviceAt;
        this.portIdAt = portIdAt;
    }

    static MemberFormat requireDefined(
            @Nullable Nqn nqn,
            @Nullable InetAddress address,
            @Nullable IpFamily family,
            @Nullable IpProtocol protocol,
            @Nullable Integer service,
            @Nullable Integer portId) {
        for (MemberFormat format : values()) {
            if (fits(format.nqnAt, nqn)
                    && fits(format.addressAt, address)
                    && fits(format.familyAt, family)
                    && fits(format.protocolAt, protocol)
                    && fits(format.serviceAt, service)
                    && fits(format.portIdAt, portId)) {
                return format;
            }
        }
        throw new BadInputException("no zone member type has these elements; give one of: nqn; nqn, portId;"
                + " nqn, portId, family, protocol; [nqn,] address, protocol [, service];"
                + " nqn, address, protocol, service, portId");
    }

    private static boolean fits(int offset, @Nullable Object element) {
        return (offset != 0) == (element != null);
    }

    static byte[] encode(ZoneMember member) {
        Fields fields = Fields.allocate(ZoneMember.BYTES).u16(ZMLEN, ZoneMember.BYTES);
        switch (member) {
            case Entity e ->
                requireDefined(e.nqn(), e.address(), e.family(), e.protocol(), e.service(), e.portId())
                        .write(e, fields);
            case Alias(String name) -> fields.u8(ZMTYPE, ALIAS_TYPE).nulPadded(ZMZANAME, ZoneAlias.NAME_BYTES, name);
            case Vendor vendor -> fields.u8(ZMTYPE, vendor.type()).bytes(VENDOR_VALUE, vendor.value());
        }
        return fields.array();
    }

    static ZoneMember decode(Cursor cursor) {
        Fields fields = cursor.next(ZoneMember.BYTES, "a zone member");
        if (fields.u16(ZMLEN) != ZoneMember.BYTES) {
            throw new BadInputException(
                    "a zone member gives its length as " + fields.u16(ZMLEN) + ", not " + ZoneMember.BYTES);
        }
        int type = fields.u8(ZMTYPE);
        if (type == ALIAS_TYPE) {
            return new Alias(fields.text(ZMZANAME, ZoneAlias.NAME_BYTES));
        }
        if (Vendor.isVendorType(type)) {
            return new Vendor(type, HexFormat.of().formatHex(fields.bytes(VENDOR_VALUE, Vendor.VALUE_BYTES)));
        }
        for (MemberFormat format : values()) {
            if (format.type == type) {
                return format.read(fields);
            }
        }
        throw new BadInputException("zone member type %Xh is reserved".formatted(type));
    }

    private void write(Entity entity, Fields fields) {
        fields.u8(ZMTYPE, type).u8(ZMROLE, entity.role().code);
        if (entity.nqn() != null) {
            fields.nqn(nqnAt, entity.nqn());
        }
        if (entity.address() != null) {
            fields.bytes(addressAt, entity.address().getAddress());
        }
        if (entity.family() != null) {
            fields.u8(familyAt, entity.family().code);
        }
        if (entity.protocol() != null) {
            fields.u8(protocolAt, entity.protocol().code);
        }
        if (entity.service() != null) {
            fields.u16(serviceAt, entity.service());
        }
        if (entity.portId() != null) {
            fields.u16(portIdAt, entity.portId());
        }
    }

    private Entity read(Fields fields) {
        InetAddress address = addressAt == 0 ? null : readAddress(fields);
        return new Entity(
                Role.of(fields.u8(ZMROLE)),
                nqnAt == 0 ? null : fields.nqn(nqnAt),
                address,
                // An IPv4-mapped IPv6 address is read as the IPv4 address, so the address has the last word.
                familyAt == 0 || address != null ? null : IpFamily.of(fields.u8(familyAt)),
                protocolAt == 0 ? null : IpProtocol.of(fields.u8(protocolAt)),
                serviceAt == 0 ? null : fields.u16(serviceAt),
                portIdAt == 0 ? null : fields.u16(portIdAt));
    }

    private InetAddress readAddress(Fields fields) {
        try {
            return InetAddress.getByAddress(fields.bytes(addressAt, IpFamily.of(fields.u8(familyAt)).addressBytes));
        } catch (UnknownHostException e) {
            throw new AssertionError("both families have legal lengths", e);
        }
    }
}
