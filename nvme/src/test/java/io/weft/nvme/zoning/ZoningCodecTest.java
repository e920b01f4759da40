package io.weft.nvme.zoning;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Octets;
import io.weft.nvme.wire.Command;
import io.weft.nvme.zoning.ZoneMember.Entity;
import java.net.InetAddress;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.LongRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;

class ZoningCodecTest {
    private static final Nqn NQN = new Nqn("nqn.a");
    private static final InetAddress V4 = InetAddress.ofLiteral("192.0.2.7");
    private static final InetAddress V6 = InetAddress.ofLiteral("2001:db8::7");
    private static final ZoneGroupId ID = new ZoneGroupId(NQN, "g");

    @Example
    void everyMemberTypeHasTheLayoutOfItsFigure() {
        String v4 = "c0000207" + "00".repeat(12);
        String v6 = "20010db8" + "00".repeat(11) + "07";
        IpProtocol tcp = IpProtocol.TCP;
        Role role = Role.SUBSYSTEM;
        assertLayout(ZoneMember.host(NQN), "01000101", "nqn.a");
        assertLayout(new Entity(role, NQN, V4, null, tcp, null, null), "0200010201060000" + v4, "nqn.a");
        assertLayout(new Entity(role, NQN, V6, null, IpProtocol.UDP, 4420, null), "0300010202114411" + v6, "nqn.a");
        assertLayout(new Entity(role, NQN, V4, null, tcp, 4420, 0x102), "0400010201064411" + v4 + "0201", "nqn.a");
        assertLayout(new Entity(role, NQN, null, null, null, null, 0x102), "050001020201", "nqn.a");
        assertLayout(new Entity(role, NQN, null, IpFamily.IPV6, tcp, null, 0x102), "0600010202060201", "nqn.a");
        assertLayout(new Entity(role, null, V4, null, tcp, null, null), "1100010201060000" + v4, "");
        assertLayout(new Entity(role, null, V4, null, tcp, 4420, null), "1200010201064411" + v4, "");
        assertLayout(new ZoneMember.Alias("all"), "ef0001", "all");
    }

    private static void assertLayout(ZoneMember member, String head, String name) {
        byte[] expected = Arrays.copyOf(HexFormat.of().parseHex(head), 256);
        System.arraycopy(name.getBytes(US_ASCII), 0, expected, 32, name.length());
        assertThat(MemberFormat.encode(member)).isEqualTo(expected);
    }

    @Example
    void aZoneGroupHasTheLayoutOfItsFigure() {
        var zone = new Zone("z", List.of(ZoneMember.host(NQN)), List.of(ZoneProperty.FABRIC_ENFORCED));
        byte[] bytes = new ZoneGroup(ID, List.of(zone)).encode();

        assertThat(bytes).hasSize(256 + 128 + 256 + 4).startsWith("nqn.a\0".getBytes(US_ASCII));
        assertThat(bytes[224]).isEqualTo((byte) 'g');
        assertThat(Arrays.copyOfRange(bytes, 254, 258)).containsExactly(1, 0, 'z', 0);
        assertThat(Arrays.copyOfRange(bytes, 380, 385)).containsExactly(1, 0, 1, 0, 1);
        assertThat(bytes).endsWith(1, 4, 0, 1);
    }

    @Example
    void whatTheWireCannotCarryIsRefusedWhenItIsMade() {
        assertThatThrownBy(() -> new ZoneGroupId(NQN, "x".repeat(30))).hasMessageContaining("1 to 29 characters");
        assertThatThrownBy(() -> new Zone("zoné", List.of())).hasMessageContaining("ASCII");
        assertThatThrownBy(() -> new Entity(Role.HOST, null, null, null, null, null, 1))
                .hasMessageContaining("no zone member type");
        assertThatThrownBy(() -> new ZoneAlias("a", List.of(new ZoneMember.Alias("b"))))
                .hasMessageContaining("do not nest");
    }

    @Example
    void aSendIsUnderstoodWhetherOrNotNumdCountsItsHeader() {
        byte[] fragment = {1, 2, 3, 4, 5, 6, 7, 8};
        byte[] data = ZoningSend.encode(fragment);

        assertThat(data).startsWith(4, 0, 0, 0, 1);
        assertThat(ZoningSend.decode(transfer(0, 2), data)).isEqualTo(fragment);
        assertThat(ZoningSend.decode(transfer(0, 3), data)).isEqualTo(fragment);
        assertThatThrownBy(() -> ZoningSend.decode(transfer(0, 1), data)).hasMessageContaining("NUMD");
    }

    @Example
    void aTransferNeedsDwordsAnAlignedOffsetAndNoZdkc() {
        assertThatThrownBy(() -> transfer(0, 0)).hasMessageContaining("dwords");
        assertThatThrownBy(() -> transfer(2, 1)).hasMessageContaining("unaligned");
        assertThatThrownBy(() -> transfer(0, 1 << 28 | 1)).hasMessageContaining("ZDKC");
    }

    private static ZoningTransfer transfer(int dword11, int dword12) {
        return ZoningTransfer.parse(
                Command.of(ZoningSend.OPCODE).dword(11, dword11).dword(12, dword12));
    }

    @Property(seed = "1", tries = 200)
    void zoneGroupsReadBackEqual(@ForAll("groups") ZoneGroup group) {
        assertThat(group.encode().length % 4).isZero();
        assertThat(ZoneGroup.decode(group.encode())).isEqualTo(group);
    }

    @Property(seed = "2", tries = 100)
    void aliasesReadBackEqual(@ForAll("aliases") ZoneAlias alias) {
        assertThat(ZoneAlias.decode(alias.encode())).isEqualTo(alias);
    }

    @Property(seed = "3", tries = 100)
    void lookupsReadBackEqualWithOrWithoutPadding(
            @ForAll ZoningLookup.Operation operation, @ForAll("ids") ZoneGroupId id) {
        var lookup = new ZoningLookup(operation, id);
        assertThat(lookup.encode()).hasSize(260);
        assertThat(ZoningLookup.decode(lookup.encode())).isEqualTo(lookup);
        assertThat(ZoningLookup.decode(Arrays.copyOf(lookup.encode(), 258))).isEqualTo(lookup);
    }

    @Property(seed = "4", tries = 100)
    void transfersAndReceivedFragmentsReadBackEqual(
            @ForAll int key,
            @ForAll @IntRange(min = 1, max = 0xfffffff) int dwords,
            @ForAll boolean last,
            @ForAll @LongRange(max = 0xffffffffL) long generation,
            @ForAll @Size(max = 64) byte[] fragment) {
        var transfer = new ZoningTransfer(key, 4 * (dwords - 1), 4 * dwords, last);
        assertThat(ZoningTransfer.parse(transfer.command(ZoningSend.OPCODE))).isEqualTo(transfer);

        var received = ZoningReceive.decode(Arrays.copyOf(new ZoningReceive(generation, fragment).encode(), 128));
        assertThat(received.generation()).isEqualTo(generation);
        assertThat(received.fragment()).isEqualTo(fragment);
    }

    @Property(seed = "5", tries = 200)
    void aGroupCutShortIsRefused(@ForAll("groups") ZoneGroup group, @ForAll @IntRange(max = 9999) int cut) {
        byte[] bytes = group.encode();
        assertThatThrownBy(() -> ZoneGroup.decode(Arrays.copyOf(bytes, cut % (bytes.length - 3))))
                .isInstanceOf(BadInputException.class);
    }

    @Property(seed = "6", tries = 500)
    void aDamagedGroupIsRefusedOrReadsAsOneThatCanBeSentOn(
            @ForAll("groups") ZoneGroup group, @ForAll @IntRange(max = 9999) int at, @ForAll byte value) {
        byte[] bytes = group.encode();
        bytes[at % bytes.length] = value;
        assertStableOrRefused(bytes, ZoneGroup::decode, ZoneGroup::encode);
        assertStableOrRefused(bytes, ZoneAlias::decode, ZoneAlias::encode);
        assertStableOrRefused(bytes, ZoningLookup::decode, ZoningLookup::encode);
    }

    @Property(seed = "7", tries = 500)
    void aReplacementReadsAsItWouldAlone(
            @ForAll("groups") ZoneGroup group, @ForAll @IntRange(max = 9999) int at, @ForAll byte value) {
        byte[] bytes = group.encode();
        Octets own = Octets.of(bytes);
        assertThat(group.decodeReplacement(own, bytes).zones()).isEqualTo(group.zones());

        bytes[at % bytes.length] = value;
        assertThat(outcomeOf(() -> group.decodeReplacement(own, bytes)))
                .isEqualTo(outcomeOf(() -> ZoneGroup.decode(bytes)));
    }

    @Test
    void aReplacementSharesTheZonesThatItLeavesAlone() {
        var id = new ZoneGroupId(Nqn.DISCOVERY, "group");
        var host = ZoneMember.host(new Nqn("nqn.2026-01.com.example:host"));
        var kept = new Zone("kept", List.of(host), List.of(ZoneProperty.FABRIC_ENFORCED));
        var before = new ZoneGroup(id, List.of(new Zone("changed", List.of(), kept.properties()), kept));
        var after = new ZoneGroup(id, List.of(kept, new Zone("changed", List.of(host))));

        ZoneGroup read = before.decodeReplacement(Octets.of(before.encode()), after.encode());

        assertThat(read).isEqualTo(after);
        assertThat(read.zones().getFirst()).isSameAs(kept);
    }

    private static Object outcomeOf(Supplier<ZoneGroup> decoding) {
        try {
            return decoding.get();
        } catch (BadInputException refusal) {
            return refusal.getMessage();
        }
    }

    private static <T> void assertStableOrRefused(
            byte[] bytes, Function<byte[], T> decode, Function<T, byte[]> encode) {
        T decoded;
        try {
            decoded = decode.apply(bytes);
        } catch (BadInputException refusal) {
            assertThat(refusal.getMessage()).isNotBlank().doesNotContain("\n");
            return;
        }
        assertThat(decode.apply(encode.apply(decoded))).isEqualTo(decoded);
    }

    @Provide
    Arbitrary<ZoneGroup> groups() {
        Arbitrary<ZoneProperty> properties = Combinators.combine(
                        Arbitraries.integers().between(0, 255), hex())
                .as(ZoneProperty::new);
        Arbitrary<ZoneMember> members = Arbitraries.oneOf(members(), names(123).map(ZoneMember.Alias::new));
        Arbitrary<Zone> zones = Combinators.combine(
                        names(123),
                        members.list().ofMaxSize(4),
                        properties.list().ofMaxSize(2))
                .as(Zone::new);
        return Combinators.combine(ids(), zones.list().ofMaxSize(3)).as(ZoneGroup::new);
    }

    @Provide
    Arbitrary<ZoneAlias> aliases() {
        return Combinators.combine(names(123), members().list().ofMaxSize(4)).as(ZoneAlias::new);
    }

    @Provide
    Arbitrary<ZoneGroupId> ids() {
        return Combinators.combine(nqns(), names(29)).as(ZoneGroupId::new);
    }

    private static Arbitrary<ZoneMember> members() {
        Arbitrary<Integer> u16 = Arbitraries.integers().between(0, 0xffff);
        return Combinators.combine(
                        Arbitraries.integers().between(0, 8),
                        Arbitraries.of(Role.class),
                        nqns(),
                        Arbitraries.of(V4, V6),
                        Arbitraries.of(IpProtocol.class),
                        u16,
                        u16,
                        hex())
                .as((type, role, nqn, address, protocol, service, portId, hex) -> switch (type) {
                    case 0 -> Entity.of(role, nqn);
                    case 1 -> new Entity(role, nqn, address, null, protocol, null, null);
                    case 2 -> new Entity(role, nqn, address, null, protocol, service, null);
                    case 3 -> new Entity(role, nqn, address, null, protocol, service, portId);
                    case 4 -> new Entity(role, nqn, null, null, null, null, portId);
                    case 5 -> new Entity(role, nqn, null, IpFamily.of(address), protocol, null, portId);
                    case 6 -> new Entity(role, null, address, null, protocol, null, null);
                    case 7 -> new Entity(role, null, address, null, protocol, service, null);
                    default -> new ZoneMember.Vendor(0xf0 + portId % 15, hex);
                });
    }

    private static Arbitrary<String> hex() {
        return Arbitraries.bytes().array(byte[].class).ofMaxSize(9).map(HexFormat.of()::formatHex);
    }

    private static Arbitrary<Nqn> nqns() {
        return names(Nqn.MAX_BYTES - 4).map(name -> new Nqn("nqn." + name));
    }

    private static Arbitrary<String> names(int maxLength) {
        return Arbitraries.strings().withCharRange('!', '~').ofMinLength(1).ofMaxLength(maxLength);
    }
}
