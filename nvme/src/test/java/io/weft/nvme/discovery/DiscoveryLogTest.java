package io.weft.nvme.discovery;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.Fields;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;

class DiscoveryLogTest {
    private static final DiscoveryEntry PORT =
            DiscoveryEntry.subsystem(new Nqn("nqn.a"), Endpoint.tcp("192.0.2.7", 4420), 0x0102);

    @Example
    void anRdmaPortIsUsableOnlyWithConnectedQueuePairsOverIp() {
        var rdma = DiscoveryEntry.subsystem(PORT.nqn(), Endpoint.parse("rdma://[2001:db8::7]:4420"), 1);

        assertThat(rdma.addressSubtype().toArray()).containsExactly(1, 1, 1);
        assertThat(withSubtype(rdma, "010401").endpoint()).contains(Endpoint.parse("rdma://[2001:db8::7]:4420"));
        assertThat(withSubtype(rdma, "").endpoint()).isPresent();
        assertThat(withSubtype(rdma, "020101").endpoint()).isEmpty();
        assertThat(withSubtype(rdma, "010102").endpoint()).isEmpty();
        assertThat(withSubtype(PORT, "02").endpoint()).isPresent();
    }

    private static DiscoveryEntry withSubtype(DiscoveryEntry port, String hex) {
        Octets subtype = Octets.of(HexFormat.of().parseHex(hex));
        return new DiscoveryEntry(
                port.nqn(), port.address(), subtype, port.subsystemType(), 0, 1, 0xffff, 32, 0, List.of());
    }

    @Provide
    Arbitrary<DiscoveryLog> logs() {
        return Arbitraries.longs()
                .flatMap(generation -> Arbitraries.oneOf(
                        Entries.subsystems()
                                .list()
                                .ofMaxSize(5)
                                .map(entries -> new DiscoveryLog(
                                        LogKind.SUBSYSTEMS,
                                        generation,
                                        Set.of(LogOption.EXTENDED, LogOption.ALL),
                                        entries)),
                        Entries.subsystems()
                                .map(entry -> entry.withAttributes(List.of()))
                                .list()
                                .ofMaxSize(5)
                                .map(entries -> new DiscoveryLog(
                                        LogKind.SUBSYSTEMS, generation, Set.of(LogOption.PORT_LOCAL), entries)),
                        Entries.hosts()
                                .list()
                                .ofMaxSize(5)
                                .map(entries ->
                                        new DiscoveryLog(LogKind.HOSTS, generation, Set.of(LogOption.ALL), entries))));
    }

    @Provide
    Arbitrary<byte[]> damagedLogs() {
        return logs().flatMap(log -> Entries.damaged(log.encode()));
    }

    @Property(seed = "8010", tries = 200)
    void decodesWhatItEncodes(@ForAll("logs") DiscoveryLog log) {
        assertThat(DiscoveryLog.decode(log.kind(), log.encode())).isEqualTo(log);
        assertThat(log.entries())
                .allSatisfy(entry ->
                        assertThat(DiscoveryEntry.decode(entry.encode())).isEqualTo(entry));
    }

    @Property(seed = "8010", tries = 200)
    void anyPartIsThatPartOfTheWholeWithZerosPastTheEnd(
            @ForAll("logs") DiscoveryLog log,
            @ForAll @IntRange(max = 8000) int offset,
            @ForAll @IntRange(max = 5000) int length) {
        byte[] padded = Arrays.copyOf(log.encode(), 20_000);
        assertThat(log.encode(offset, length)).isEqualTo(Arrays.copyOfRange(padded, offset, offset + length));
    }

    @Property(seed = "8010", tries = 500)
    void damageIsReportedOnlyAsBadInput(@ForAll("damagedLogs") byte[] bytes, @ForAll LogKind kind) {
        Throwable thrown = catchThrowable(() -> DiscoveryLog.decode(kind, bytes));
        assertThat(thrown == null || thrown instanceof BadInputException)
                .as("%s", thrown)
                .isTrue();
    }

    @Example
    void fieldsLieWhereTheSpecificationPutsThem() {
        DiscoveryEntry entry = PORT.withTls(true)
                .withFlag(DiscoveryEntry.NOT_CONNECTED, true)
                .withAttributes(List.of(Attribute.symbolicName("array")));
        byte[] log = new DiscoveryLog(LogKind.SUBSYSTEMS, 7, Set.of(LogOption.EXTENDED, LogOption.ALL), List.of(entry))
                .encode();

        assertThat(HexFormat.of().formatHex(log, 0, 24))
                .isEqualTo("0700000000000000" + "0100000000000000" + "00000500" + "14080000");
        assertThat(HexFormat.of().formatHex(log, 1024, 1036)).isEqualTo("03010201" + "0201ffff" + "20000400");
        assertThat(new String(log, 1024 + 32, 6, US_ASCII)).isEqualTo("4420  ");
        assertThat(new String(log, 1024 + 256, 6, US_ASCII)).isEqualTo("nqn.a\0");
        assertThat(new String(log, 1024 + 512, 10, US_ASCII)).isEqualTo("192.0.2.7 ");
        assertThat(log[1024 + 768]).isEqualTo((byte) 2);
        assertThat(HexFormat.of().formatHex(log, 2048, log.length))
                .isEqualTo("14040000" + "01000000" + "02000800" + "6172726179000000");
    }

    @Example
    void readsALogThatMixesBasicAndExtendedEntries() {
        DiscoveryEntry named = PORT.withAttributes(List.of(Attribute.symbolicName("array")));
        byte[] basic = Arrays.copyOf(PORT.encode(), 1024);
        int length = 3 * 1024 + named.encode().length;
        Fields log = Fields.allocate(length).u64(8, 3).u8(18, 1).u32(20, length);
        log.bytes(1024, basic).bytes(2048, named.encode()).bytes(length - 1024, basic);

        assertThat(DiscoveryLog.decode(LogKind.SUBSYSTEMS, log.array()).entries())
                .containsExactly(PORT, named, PORT);
    }

    @Example
    void refusesAHugeLogFromItsHeader() {
        assertThatThrownBy(() -> DiscoveryLog.Header.decode(
                        LogKind.SUBSYSTEMS, Fields.allocate(1024).u64(8, -1).array()))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("18446744073709551615 entries");
    }

    @Example
    void anAddressOnAnotherFabricHasNoEndpoint() {
        assertThat(new TransportAddress(2, 4, "nn-0x1:pn-0x2", "none").endpoint())
                .isEmpty();
        assertThat(new TransportAddress(3, 1, "array.example.com", "4420").endpoint())
                .isEmpty();
        assertThat(PORT.endpoint()).contains(Endpoint.tcp("192.0.2.7", 4420));
    }
}
