package io.weft.nvme.zoning;

import io.netty.util.NetUtil;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.net.InetAddress;
import java.util.HexFormat;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/// One member of a zone (TP 8010, 8.NEW.3.4).
public sealed interface ZoneMember {
    int BYTES = 256;

    /// Every interface of the host with this name.
    static Entity host(Nqn nqn) {
        return Entity.of(Role.HOST, nqn);
    }

    /// Every port of the subsystem with this name.
    static Entity subsystem(Nqn nqn) {
        return Entity.of(Role.SUBSYSTEM, nqn);
    }

    /// The hosts or subsystem ports that agree with every element that is not null.
    ///
    /// Only the specification's combinations exist; the constructor's refusal lists them.
    ///
    /// @param family may be left null when there is an address, whose family it then becomes
    /// @param service the TCP or UDP port (ZMTRSVCID)
    /// @param portId the subsystem's own number for a port (ZMPORTID)
    record Entity(
            Role role,
            @Nullable Nqn nqn,
            @Nullable InetAddress address,
            @Nullable IpFamily family,
            @Nullable IpProtocol protocol,
            @Nullable Integer service,
            @Nullable Integer portId)
            implements ZoneMember {
        public Entity {
            if (address != null) {
                if (family != null && family != IpFamily.of(address)) {
                    throw new BadInputException(address.getHostAddress() + " is not of family " + family);
                }
                family = IpFamily.of(address);
            }
            if (service != null) {
                Checks.u16("a zone member's IP port", service);
            }
            if (portId != null) {
                Checks.u16("a zone member's port ID", portId);
            }
            MemberFormat.requireDefined(nqn, address, family, protocol, service, portId);
        }

        public static Entity of(Role role, Nqn nqn) {
            return new Entity(role, nqn, null, null, null, null, null);
        }

        @Override
        public String toString() {
            return role.name().toLowerCase(Locale.ROOT)
                    + (nqn == null ? "" : " " + nqn)
                    + (address == null ? "" : " at " + NetUtil.toAddressString(address))
                    + (address != null || family == null ? "" : " on " + family)
                    + (protocol == null ? "" : " " + protocol)
                    + (service == null ? "" : " port " + service)
                    + (portId == null ? "" : " port ID " + portId);
        }
    }

    /// Stands for the members of a [ZoneAlias], until activation puts those in its place.
    record Alias(String name) implements ZoneMember {
        public Alias {
            Checks.name("ZoneAlias", name, ZoneAlias.NAME_BYTES);
        }

        @Override
        public String toString() {
            return "alias " + name;
        }
    }

    /// A member that only its vendor understands. It is carried unchanged and selects nothing.
    ///
    /// @param hex the bytes after the type and length, which are padded with zeros to fill a member
    record Vendor(int type, String hex) implements ZoneMember {
        static final int VALUE_BYTES = BYTES - 3;

        public Vendor {
            if (!isVendorType(type)) {
                throw new BadInputException("zone member type %Xh is not vendor specific".formatted(type));
            }
            hex = Checks.hex("a vendor specific member", hex, VALUE_BYTES);
            hex += "0".repeat(2 * VALUE_BYTES - hex.length());
        }

        static boolean isVendorType(int type) {
            return type >= 0xf0 && type <= 0xfe;
        }

        byte[] value() {
            return HexFormat.of().parseHex(hex);
        }

        @Override
        public String toString() {
            return "vendor specific member %Xh".formatted(type);
        }
    }
}
