package io.weft.nvme.discovery;

import static io.weft.nvme.discovery.DiscoveryStatus.INVALID_INFORMATION;
import static io.weft.nvme.wire.Status.INVALID_FIELD;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.net.InetAddress;
import java.util.HexFormat;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;

class DimTest {
    private static final InetAddress SENDER = InetAddress.ofLiteral("2001:db8::9");
    private static final HostIdentity ME = HostIdentity.of(new Nqn("nqn.host"));
    private static final Entity HOST = Entity.of(Entity.Type.HOST, ME.nqn(), "node-1");
    private static final Entity DDC = Entity.of(Entity.Type.DDC, new Nqn("nqn.ddc"), "array");
    private static final DiscoveryEntry INTERFACE = DiscoveryEntry.host(ME, TransportAddress.ofSender(Transport.TCP));
    private static final DiscoveryEntry PORT = port("192.0.2.7", 1);

    @Provide
    Arbitrary<Dim> commands() {
        Arbitrary<List<DiscoveryEntry>> ports =
                Entries.subsystems().list().ofMinSize(1).ofMaxSize(4);
        return Arbitraries.oneOf(
                ports.map(entries -> Dim.register(DDC, entries)),
                ports.map(entries -> Dim.update(DDC, entries.getFirst(), entries.getLast())),
                ports.map(entries -> new Dim(
                        Dim.Task.DEREGISTER,
                        DDC,
                        EntryFormat.BASIC,
                        EntryKey.Type.PORT_ID,
                        true,
                        entries.stream()
                                .map(entry -> entry.withAttributes(List.of()))
                                .toList())),
                Entries.hosts().list().ofMinSize(1).ofMaxSize(4).map(entries -> Dim.register(HOST, entries)));
    }

    @Provide
    Arbitrary<byte[]> damagedCommands() {
        return commands().flatMap(dim -> Entries.damaged(dim.encode()));
    }

    @Property(seed = "8010", tries = 200)
    void decodesWhatItEncodes(@ForAll("commands") Dim dim) throws StatusException {
        assertThat(sent(dim)).isEqualTo(dim);
    }

    @Property(seed = "8010", tries = 500)
    void damageIsReportedOnlyAsAStatus(@ForAll("damagedCommands") byte[] data, @ForAll @IntRange(max = 3) int task) {
        Throwable thrown = catchThrowable(() -> Dim.decode(task, data, SENDER));
        assertThat(thrown == null || thrown instanceof StatusException)
                .as("%s", thrown)
                .isTrue();
    }

    @Example
    void theHeaderLiesWhereTheSpecificationPutsIt() {
        byte[] data = Dim.register(HOST, List.of(INTERFACE)).encode();
        assertThat(HexFormat.of().formatHex(data, 0, 24))
                .isEqualTo("1c08000000000000" + "0100000000000000" + "0200010000005f00");
        Fields fields = Fields.wrap(data, 0, "");
        assertThat(List.of(fields.text(24, 256), fields.text(280, 256), fields.text(536, 64)))
                .containsExactly("nqn.host", "node-1", "Weft");
        assertThat(fields.u8(1024 + 512)).isZero();
    }

    @Example
    void anEmptyAddressBecomesTheSenders() throws StatusException {
        assertThat(sent(Dim.register(HOST, List.of(INTERFACE)))
                        .entries()
                        .getFirst()
                        .address())
                .isEqualTo(TransportAddress.of(Transport.TCP, SENDER));
    }

    @Example
    void anEmptyAddressOfAnUnknownFamilyDoesNotExcuseItsService() {
        refused(
                INVALID_INFORMATION,
                Dim.register(DDC, List.of(PORT.withAddress(new TransportAddress(0, 0, "", "4;20")))));
    }

    @Example
    void aMalformedCommandIsAnInvalidField() {
        refused(INVALID_FIELD, Dim.register(DDC, List.of()));
        refused(INVALID_FIELD, Dim.deregister(DDC, List.of()));
        refused(INVALID_FIELD, Dim.register(HOST, List.of(INTERFACE, INTERFACE)));
        refused(
                INVALID_FIELD,
                new Dim(Dim.Task.UPDATE, DDC, EntryFormat.BASIC, EntryKey.Type.ADDRESS, false, List.of(PORT)));
        refused(
                INVALID_FIELD,
                new Dim(
                        Dim.Task.REGISTER,
                        HOST,
                        EntryFormat.EXTENDED,
                        EntryKey.Type.ADDRESS,
                        true,
                        List.of(INTERFACE)));
        refused(
                INVALID_FIELD,
                new Dim(
                        Dim.Task.REGISTER,
                        HOST,
                        EntryFormat.EXTENDED,
                        EntryKey.Type.PORT_ID,
                        false,
                        List.of(INTERFACE)));
        byte[] data = Dim.register(DDC, List.of(PORT.withAttributes(List.of(Attribute.symbolicName("name")))))
                .encode();
        refused(INVALID_FIELD, 3, data);
        refused(INVALID_FIELD, 0, Fields.wrap(data, 0, "").u16(2048 + 10, 3).array());
    }

    @Example
    void anEntryThatDoesNotSuitItsEntityIsInvalidInformation() {
        refused(INVALID_INFORMATION, Dim.register(HOST, List.of(PORT.withAttributes(INTERFACE.attributes()))));
        refused(INVALID_INFORMATION, Dim.register(HOST, List.of(INTERFACE.withAttributes(List.of()))));
        refused(
                INVALID_INFORMATION,
                new Dim(Dim.Task.REGISTER, HOST, EntryFormat.BASIC, EntryKey.Type.ADDRESS, false, List.of(INTERFACE)));
        refused(INVALID_INFORMATION, Dim.register(DDC, List.of(PORT.withAttributes(INTERFACE.attributes()))));
        refused(
                INVALID_INFORMATION,
                Dim.register(DDC, List.of(PORT.withAddress(new TransportAddress(3, 2, "192.0.2.7", "4420")))));
        refused(
                INVALID_INFORMATION,
                Dim.register(DDC, List.of(PORT.withAddress(new TransportAddress(3, 1, "192.0.2.7", "nvme")))));
        refused(INVALID_INFORMATION, Dim.register(DDC, List.of(port("0.0.0.0", 1))));
    }

    @Example
    void eachKeyIgnoresTheOthersField() {
        assertThat(EntryKey.Type.ADDRESS.of(PORT))
                .isEqualTo(EntryKey.Type.ADDRESS.of(port("192.0.2.7", 2)))
                .isNotEqualTo(EntryKey.Type.ADDRESS.of(port("192.0.2.8", 1)))
                .isNotEqualTo(EntryKey.Type.ADDRESS.of(PORT.withTls(true)));
        assertThat(EntryKey.Type.PORT_ID.of(PORT))
                .isEqualTo(EntryKey.Type.PORT_ID.of(port("192.0.2.8", 1)))
                .isNotEqualTo(EntryKey.Type.PORT_ID.of(port("192.0.2.7", 2)));
    }

    @Example
    void twoSpellingsOfAnAddressShareAKey() {
        DiscoveryEntry spelledOut = PORT.withAddress(new TransportAddress(3, 2, "2001:DB8:0:0:0:0:0:7", "4420"));
        assertThat(EntryKey.Type.ADDRESS.of(port("2001:db8::7", 1)).matches(spelledOut))
                .isTrue();
    }

    private static DiscoveryEntry port(String address, int portId) {
        return DiscoveryEntry.subsystem(new Nqn("nqn.a"), Endpoint.tcp(address, 4420), portId);
    }

    private static Dim sent(Dim dim) throws StatusException {
        return Dim.decode(dim.dword10(), dim.encode(), SENDER);
    }

    private static void refused(Status status, Dim dim) {
        refused(status, dim.dword10(), dim.encode());
    }

    private static void refused(Status status, int dword10, byte[] data) {
        assertThatExceptionOfType(StatusException.class)
                .isThrownBy(() -> Dim.decode(dword10, data, SENDER))
                .extracting(StatusException::status)
                .isEqualTo(status);
    }
}
