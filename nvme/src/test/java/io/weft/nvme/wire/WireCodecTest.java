package io.weft.nvme.wire;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.weft.nvme.BadInputException;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.Property.Capabilities;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.ReservationReport.Registrant;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.function.Function;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.PropertyDefaults;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;

/// Every structure reads back as it was written, and any bytes are either read or refused as bad input.
@PropertyDefaults(tries = 100)
class WireCodecTest {
    private static final String SEED = "21";

    @Provide
    Arbitrary<Nqn> nqns() {
        return Arbitraries.strings()
                .alpha()
                .numeric()
                .withChars("-.:é")
                .ofMinLength(1)
                .ofMaxLength(100)
                .map(name -> new Nqn("nqn." + name));
    }

    @Provide
    Arbitrary<UUID> uuids() {
        return Arbitraries.longs().tuple2().map(halves -> new UUID(halves.get1(), halves.get2()));
    }

    @Provide
    Arbitrary<Integer> u16() {
        return Arbitraries.integers().between(0, 0xffff);
    }

    @Provide
    Arbitrary<Integer> u8() {
        return Arbitraries.integers().between(0, 0xff);
    }

    /// Mostly zeros and small numbers, so that counts and lengths are often plausible.
    @Provide
    Arbitrary<byte[]> pages() {
        return Arbitraries.maps(Arbitraries.integers().between(0, 200), Arbitraries.bytes())
                .ofMaxSize(40)
                .map(bytes -> {
                    byte[] page = new byte[Identify.DATA_BYTES];
                    bytes.forEach((at, value) -> page[at] = value);
                    return page;
                });
    }

    @Property(seed = SEED)
    void connect(
            @ForAll("nqns") Nqn host,
            @ForAll("uuids") UUID hostId,
            @ForAll("nqns") Nqn subsystem,
            @ForAll("u16") int controller,
            @ForAll("u16") int queue,
            @ForAll("u16") int size,
            @ForAll int keepAlive,
            @ForAll boolean flowControl)
            throws StatusException {
        var connect = new Connect(
                new HostIdentity(host, hostId),
                subsystem,
                controller,
                queue,
                size + 1,
                Duration.ofMillis(Integer.toUnsignedLong(keepAlive)),
                flowControl);

        assertThat(Connect.parse(connect.command(), connect.data())).isEqualTo(connect);
        assertThat(Connect.parse(connect.commandOfDiscoveryController(), connect.data()))
                .isEqualTo(connect);
        assertThat(connect.commandOfDiscoveryController().bytes()[46]
                        - connect.command().bytes()[46])
                .as("CONNENT")
                .isEqualTo(0x10);
    }

    @Property(seed = SEED)
    void command(
            @ForAll("u8") int opcode,
            @ForAll("u16") int id,
            @ForAll int nsid,
            @ForAll("u8") int sglType,
            @ForAll long address,
            @ForAll int length,
            @ForAll long qword) {
        Command command = Command.of(opcode)
                .id(id)
                .namespaceId(nsid)
                .sgl(sglType, address, length)
                .qword(10, qword);

        assertThat(List.<Object>of(
                        command.opcode(),
                        command.id(),
                        command.namespaceId(),
                        command.sglType(),
                        command.sglAddress(),
                        (int) command.sglLength(),
                        command.qword(10)))
                .containsExactly(opcode, id, nsid, sglType, address, length, qword);
    }

    @Property(seed = SEED)
    void completion(
            @ForAll("u16") int head,
            @ForAll("u16") int id,
            @ForAll @IntRange(min = 1, max = 0x7ff) int code,
            @ForAll boolean doNotRetry,
            @ForAll long result) {
        var status = new Status(code, doNotRetry);
        Completion completion = new Completion().set(0xffff, head, id, status, result);

        assertThat(List.<Object>of(
                        completion.queueHead(), completion.commandId(), completion.status(), completion.result()))
                .containsExactly(head, id, status, result);
    }

    @Property(seed = SEED)
    void getLogPage(
            @ForAll("u8") int page,
            @ForAll int nsid,
            @ForAll @IntRange(max = 0x7f) int specific,
            @ForAll boolean retain,
            @ForAll boolean byIndex,
            @ForAll long offset,
            @ForAll int lastDword) {
        var request = new GetLogPage(
                page, nsid, specific, retain, byIndex, offset, (Integer.toUnsignedLong(lastDword) + 1) * Integer.BYTES);

        assertThat(GetLogPage.parse(request.command())).isEqualTo(request);
    }

    @Property(seed = SEED)
    void blockCommands(@ForAll long start, @ForAll("u16") int lastBlock, @ForAll int rangeBlocks) {
        Command write = BlockCommand.setBlocks(
                Command.of(Opcode.Io.WRITE), start, lastBlock + 1, BlockCommand.FORCE_UNIT_ACCESS);
        ByteBuf range = Unpooled.buffer(BlockCommand.RANGE_BYTES);
        BlockCommand.setDeallocation(new Command(), range, start, Integer.toUnsignedLong(rangeBlocks));

        assertThat(List.<Object>of(
                        BlockCommand.start(write), BlockCommand.count(write), BlockCommand.rangeStart(range, 0), (int)
                                BlockCommand.rangeBlocks(range, 0)))
                .containsExactly(start, lastBlock + 1, start, rangeBlocks);
    }

    @Property(seed = SEED)
    void identifyAndItsLists(
            @ForAll("u8") int structure,
            @ForAll int nsid,
            @ForAll @Size(max = 50) List<@IntRange(min = 1, max = 0xffff) Integer> ids) {
        var identify = new Identify(structure, nsid, ids.size());

        assertThat(Identify.parse(identify.command())).isEqualTo(identify);
        assertThat(Identify.parseNamespaceList(Identify.namespaceList(ids))).isEqualTo(ids);
        assertThat(Identify.parseControllerList(Identify.controllerList(ids))).isEqualTo(ids);
    }

    @Property(seed = SEED)
    void noFieldOfIdentifyControllerDisturbsAnother(
            @ForAll Field field, @ForAll("nqns") Nqn subsystem, @ForAll("u8") int value) {
        var identity = new IdentifyController().names(subsystem, "model", "serial", "1");
        for (Field other : Field.values()) {
            identity.set(other, other.name().length());
        }

        identity.set(field, -1).set(field, value);

        for (Field other : Field.values()) {
            assertThat(identity.get(other))
                    .isEqualTo(other == field ? value : other.name().length());
        }
        assertThat(List.of(identity.subsystem().value(), identity.model(), identity.serial()))
                .containsExactly(subsystem.value(), "model", "serial");
    }

    @Property(seed = SEED)
    void identifyNamespace(
            @ForAll long blocks,
            @ForAll @IntRange(max = 63) int format,
            @ForAll int group,
            @ForAll("uuids") UUID nguid,
            @ForAll("uuids") UUID source,
            @ForAll boolean snapshot)
            throws StatusException {
        var options = new WeftOptions(nguid, source, snapshot);
        var written = new IdentifyNamespace()
                .blocks(blocks)
                .format(format)
                .anaGroup(group)
                .nguid(nguid)
                .writeProtected(snapshot);
        options.addTo(written);

        var read = new IdentifyNamespace(written.bytes().clone());

        assertThat(List.<Object>of(
                        read.blocks(),
                        read.format(),
                        read.anaGroup(),
                        read.nguid(),
                        read.isWriteProtected(),
                        WeftOptions.in(read)))
                .containsExactly(blocks, format, group, nguid, snapshot, options);
    }

    @Property(seed = SEED)
    void namespaceDescriptors(@ForAll("uuids") UUID uuid, @ForAll("uuids") UUID nguid, @ForAll("u8") int commandSet) {
        var descriptors = new NamespaceDescriptors(uuid, nguid, commandSet);

        assertThat(NamespaceDescriptors.parse(descriptors.bytes())).isEqualTo(descriptors);
    }

    @Property(seed = SEED)
    void capabilitiesAndControllerInstances(
            @ForAll("u16") int number,
            @ForAll("u8") int small,
            @ForAll @IntRange(max = 15) int pageShift,
            @ForAll long random) {
        var capabilities = new Capabilities(number + 1, Duration.ofMillis(500L * small), 4096 << pageShift);
        var instance = new ControllerInstance(number, small, random);

        assertThat(Capabilities.of(capabilities.value())).isEqualTo(capabilities);
        assertThat(ControllerInstance.namedBy(instance.reset())).isEqualTo(instance);
    }

    @Property(seed = SEED)
    void logPages(@ForAll long count, @ForAll @Size(max = 20) Map<Integer, AsymmetricAccessLog.State> states) {
        var log = new AsymmetricAccessLog(
                count,
                states.entrySet().stream()
                        .map(group -> new AsymmetricAccessLog.Group(group.getKey(), group.getValue(), List.of()))
                        .toList());

        assertThat(AsymmetricAccessLog.parse(log.bytes())).isEqualTo(log);
        assertThat(HealthLog.parse(new HealthLog(count).bytes()).unsafeShutdowns())
                .isEqualTo(count);
    }

    @Property(seed = SEED)
    void reservationCommands(
            @ForAll Action action,
            @ForAll Optional<ReservationType> type,
            @ForAll long key,
            @ForAll long otherKey,
            @ForAll boolean ignoreKey,
            @ForAll Optional<Boolean> persist)
            throws StatusException {
        boolean releases = Set.of(Action.RELEASE, Action.CLEAR).contains(action);
        boolean registers =
                Set.of(Action.REGISTER, Action.UNREGISTER, Action.REPLACE).contains(action);
        var command = new ReservationCommand(
                action, type, key, releases ? 0 : otherKey, ignoreKey, persist.filter(_ -> registers));

        assertThat(ReservationCommand.parse(command.command(), command.data())).isEqualTo(command);
    }

    @Property(seed = SEED)
    void reservationReports(
            @ForAll("u16") int generation,
            @ForAll Optional<ReservationType> type,
            @ForAll boolean persistent,
            @ForAll @Size(max = 20) List<Long> keys) {
        var report = new ReservationReport(
                generation,
                type,
                persistent,
                keys.stream()
                        .map(key -> new Registrant(new UUID(key, ~key), key, key < 0))
                        .toList());

        assertThat(ReservationReport.parse(report.bytes())).isEqualTo(report);
    }

    @Property(seed = SEED)
    void anyBytesAreReadOrRefusedAsBadInput(
            @ForAll("pages") byte[] page, @ForAll boolean cut, @ForAll("u8") int length) {
        byte[] bytes = cut ? Arrays.copyOf(page, length) : page;
        List<Function<byte[], Object>> parsers = List.of(
                AsymmetricAccessLog::parse,
                HealthLog::parse,
                CommandSetLimits::parse,
                NamespaceDescriptors::parse,
                ReservationReport::parse,
                Identify::parseNamespaceList,
                Identify::parseControllerList,
                data -> new IdentifyNamespace(data).blockBytes(),
                data -> new IdentifyController(data).subsystem());

        for (Function<byte[], Object> parser : parsers) {
            assertThat(catchThrowable(() -> parser.apply(bytes)))
                    .satisfiesAnyOf(
                            failure -> assertThat(failure).isNull(),
                            failure -> assertThat(failure).isInstanceOf(BadInputException.class));
        }
    }
}
