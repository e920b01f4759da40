package io.weft.cli;

import com.fasterxml.jackson.annotation.JsonInclude;
import io.netty.util.NetUtil;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import io.weft.nvme.zoning.IpFamily;
import io.weft.nvme.zoning.IpProtocol;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.ZoneMember;
import java.net.InetAddress;
import java.util.Arrays;
import java.util.Locale;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// A zone member in a [ZoneFile]: a role with the elements to select by, an alias, or a vendor's type and bytes.
@JsonInclude(JsonInclude.Include.NON_NULL)
record MemberForm(
        @Nullable String role,
        @Nullable String nqn,
        @Nullable String address,
        @Nullable String family,
        @Nullable String protocol,
        @Nullable Integer service,
        @Nullable Integer portId,
        @Nullable String alias,
        @Nullable Integer vendorType,
        @Nullable String hex) {
    static MemberForm of(ZoneMember member) {
        return switch (member) {
            case ZoneMember.Entity entity ->
                new MemberForm(
                        nameOf(entity.role()),
                        entity.nqn() == null ? null : entity.nqn().value(),
                        entity.address() == null ? null : NetUtil.toAddressString(entity.address()),
                        entity.address() == null ? nameOf(entity.family()) : null,
                        nameOf(entity.protocol()),
                        entity.service(),
                        entity.portId(),
                        null,
                        null,
                        null);
            case ZoneMember.Alias(String name) ->
                new MemberForm(null, null, null, null, null, null, null, name, null, null);
            case ZoneMember.Vendor(int type, String value) ->
                new MemberForm(null, null, null, null, null, null, null, null, type, value);
        };
    }

    ZoneMember toMember() {
        boolean selects =
                Stream.of(role, nqn, address, family, protocol, service, portId).anyMatch(Objects::nonNull);
        boolean vendor = vendorType != null || hex != null;
        if (Stream.of(selects, alias != null, vendor).filter(given -> given).count() != 1) {
            throw new BadInputException("give either a role and what to select by, or an alias, or a vendorType");
        }
        if (alias != null) {
            return new ZoneMember.Alias(alias);
        }
        if (vendor) {
            return new ZoneMember.Vendor(ZoneFile.required("vendorType", vendorType), ZoneFile.required("hex", hex));
        }
        return new ZoneMember.Entity(
                named(Role.values(), ZoneFile.required("role", role)),
                nqn == null ? null : new Nqn(nqn),
                address == null ? null : ipAddress(address),
                family == null ? null : named(IpFamily.values(), family),
                protocol == null ? null : named(IpProtocol.values(), protocol),
                service,
                portId);
    }

    /// No name is ever looked up.
    static InetAddress ipAddress(String text) {
        InetAddress address = NetUtil.createInetAddressFromIpAddressString(text);
        if (address == null) {
            throw new BadInputException(Printable.quote(text) + " is not an IP address");
        }
        return address;
    }

    private static @Nullable String nameOf(@Nullable Enum<?> value) {
        return value == null ? null : value.name().toLowerCase(Locale.ROOT);
    }

    private static <E extends Enum<E>> E named(E[] values, String name) {
        return Stream.of(values)
                .filter(value -> value.name().equalsIgnoreCase(name))
                .findAny()
                .orElseThrow(() -> new BadInputException(Printable.quote(name) + " is not one of "
                        + Arrays.toString(values).toLowerCase(Locale.ROOT)));
    }
}
