package io.weft.crds;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.netty.util.NetUtil;
import io.weft.nvme.Nqn;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/// A host or a subsystem in a zone. One field says who; the others narrow it, and together they choose one of the
/// eight member types of TP 8010 (figure NEW.36).
@JsonInclude(JsonInclude.Include.NON_NULL)
@ValidationRule(
        value = "[has(self.name), has(self.nqn), has(self.nodeSelector), has(self.alias)].filter(x, x).size() <= 1",
        message = Member.ONE_IDENTITY)
@ValidationRule(
        value = "has(self.name) || has(self.nqn) || has(self.nodeSelector) || has(self.alias) || has(self.address)",
        message = Member.SOME_IDENTITY)
@ValidationRule(value = "!has(self.alias) || !(has(self.address) || has(self.portId))", message = Member.WHOLE_ALIAS)
@ValidationRule(value = "!has(self.port) || has(self.address)", message = Member.PORT)
@ValidationRule(
        value =
                "!has(self.portId) || !has(self.address) || (has(self.port) && (has(self.name) || has(self.nqn) || has(self.nodeSelector)))",
        message = Member.PORT_ID)
@ValidationRule(value = "!has(self.addressFamily) || (has(self.portId) && !has(self.address))", message = Member.FAMILY)
@ValidationRule(
        value = "!has(self.protocol) || has(self.address) || has(self.addressFamily)",
        message = Member.PROTOCOL)
public record Member(
        @JsonPropertyDescription("The name of a Node, among hosts, or of an NvmeSubsystem, among subsystems.")
        @Size(max = 253)
        @Pattern(Schema.NAME)
        @Nullable
        String name,

        @JsonPropertyDescription("The NQN of any host or subsystem, inside the cluster or not.")
        @Size(max = Nqn.MAX_BYTES)
        @ValidationRule(value = Schema.NQN, message = Schema.NQN_MESSAGE)
        @Nullable
        String nqn,

        @JsonPropertyDescription("The nodes with these labels. For hosts only.") @Nullable
        NodeSelector nodeSelector,

        @JsonPropertyDescription("The name of a ZoneAlias, whose hosts or subsystems stand here.")
        @Size(max = Schema.MAX_NAME)
        @Pattern(Schema.NAME)
        @Nullable
        String alias,

        @JsonPropertyDescription("Only this IP address. On its own, whoever has the address.")
        @Size(max = 45)
        @ValidationRule(value = Schema.IP, message = Member.IP)
        @Nullable
        String address,

        @JsonPropertyDescription(
                "The IP protocol that goes with address or addressFamily: tcp (the default), or udp for RoCE.")
        @Nullable
        Protocol protocol,

        @JsonPropertyDescription("Only this TCP or UDP port of the address.") @Min(1) @Max(65535) @Nullable
        Integer port,

        @JsonPropertyDescription("Only the port with this PORTID.") @Min(0) @Max(65535) @Nullable
        Integer portId,

        @JsonPropertyDescription("Only the IPv4 or the IPv6 addresses of the port with that portId.") @Nullable
        Family addressFamily)
        implements Checked {
    static final String ONE_IDENTITY = "give only one of name, nqn, nodeSelector and alias";
    static final String SOME_IDENTITY = "give one of name, nqn, nodeSelector, alias and address";
    static final String WHOLE_ALIAS = "an alias cannot be narrowed by address or portId";
    static final String PORT = "port needs an address";
    static final String PORT_ID = "portId with an address also needs a port, and a name or nqn";
    static final String FAMILY = "addressFamily needs a portId and no address";
    static final String PROTOCOL = "protocol needs an address or an addressFamily";
    static final String IP = "must be an IP address";

    static final int MAX_PER_LIST = 1024;
    static final String NO_SELECTOR = "self.all(m, !has(m.nodeSelector))";
    static final String NO_SELECTOR_MESSAGE = "a nodeSelector selects hosts, not subsystems";

    public enum Protocol {
        @JsonProperty("tcp")
        TCP,
        @JsonProperty("udp")
        UDP
    }

    public enum Family {
        @JsonProperty("IPv4")
        IPV4,
        @JsonProperty("IPv6")
        IPV6
    }

    @Override
    public void check(Validation at) {
        long identities = Stream.of(name, nqn, nodeSelector, alias)
                .filter(Objects::nonNull)
                .count();
        at.require(identities <= 1, ONE_IDENTITY);
        at.require(identities == 1 || address != null, SOME_IDENTITY);
        at.require(alias == null || (address == null && portId == null), WHOLE_ALIAS);
        at.require(port == null || address != null, PORT);
        at.require(portId == null || address == null || (port != null && identities == 1), PORT_ID);
        at.require(addressFamily == null || (portId != null && address == null), FAMILY);
        at.require(protocol == null || address != null || addressFamily != null, PROTOCOL);
        at.field("nqn").parse(() -> Optional.ofNullable(nqn).ifPresent(Nqn::new));
        at.field("address").require(address == null || isIpAddress(address), IP);
    }

    private static boolean isIpAddress(String text) {
        return text.matches("[0-9a-fA-F:.]+") && NetUtil.createByteArrayFromIpAddressString(text) != null;
    }

    static void checkSubsystems(List<Member> subsystems, Validation at) {
        at.field("subsystems")
                .require(subsystems.stream().allMatch(member -> member.nodeSelector == null), NO_SELECTOR_MESSAGE);
    }
}
