package io.weft.fabric.ddc;

import static io.weft.fabric.ddc.RunningDdc.ANY_PORT;
import static io.weft.fabric.ddc.RunningDdc.SUBSYSTEM;
import static io.weft.fabric.ddc.RunningDdc.plain;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.discovery.Attribute;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.DiscoveryStatus;
import io.weft.nvme.discovery.Entity;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.host.Controller;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.net.InetAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class DdcTest {
    private static final Nqn HOST = new Nqn("nqn.2026-01.com.example:host");
    private static final Nqn OTHER = new Nqn("nqn.2026-01.com.example:other");
    private static final Entity ENTITY = Entity.of(Entity.Type.HOST, HOST, "host");

    private final List<DiscoveryClient> clients = new ArrayList<>();
    private RunningDdc target;

    @BeforeEach
    void start() throws IOException {
        target = new RunningDdc().admit(HOST, true).listen(ANY_PORT, ANY_PORT);
    }

    @AfterEach
    void stop() throws IOException {
        clients.forEach(DiscoveryClient::close);
        target.close();
    }

    @Test
    void showsTheSubsystemOnlyToHostsThatMayConnect() throws IOException {
        assertThat(connect(HOST).subsystems()).containsExactly(port(0), port(1));
        assertThat(connect(OTHER).subsystems()).isEmpty();
    }

    @Test
    void answersToBothItsNames() throws IOException {
        Controller wellKnown = connect(HOST).controller();
        Nqn unique = wellKnown.identity().subsystem();
        assertThat(unique).isNotEqualTo(Nqn.DISCOVERY);
        assertThat(wellKnown.identity().get(Field.DISCOVERY_CONTROLLER_TYPE)).isEqualTo(1);
        try (var client = new DiscoveryClient(Controller.connect(target.endpoint(), unique, plain(HOST)))) {
            assertThat(client.subsystems()).hasSize(2);
        }
    }

    @Test
    void portLocalListsOnlyThePortThatWasAsked() throws IOException {
        try (var client = DiscoveryClient.connect(target.endpoints().get(1), plain(HOST))) {
            DiscoveryLog log = client.read(LogKind.SUBSYSTEMS, Set.of(LogOption.PORT_LOCAL));
            assertThat(log.options()).containsExactly(LogOption.PORT_LOCAL);
            assertThat(log.entries()).containsExactly(port(1));
        }
    }

    @Test
    void onlyATrustedCdcGetsTheUnfilteredLog() throws IOException {
        DiscoveryClient client = connect(OTHER);
        byte[] insisting = client.controller().getLogPage(new GetLogPage(0x70, 0, 0b100, false, false, 0, 4096));
        assertThat(DiscoveryLog.decode(LogKind.SUBSYSTEMS, insisting))
                .isEqualTo(new DiscoveryLog(LogKind.SUBSYSTEMS, 0, Set.of(), List.of()));

        target.ddc.trust(OTHER);
        DiscoveryLog log = client.read(LogKind.SUBSYSTEMS, Set.of(LogOption.ALL));
        assertThat(log.options()).containsExactly(LogOption.ALL);
        assertThat(log.entries()).hasSize(2);
    }

    @Test
    void readsByByteAndByIndexOffset() throws IOException {
        Controller controller = connect(HOST).controller();
        byte[] whole = controller.getLogPage(extended(false, 0, 4096));
        int second = 1024 + 1032;
        assertThat(controller.getLogPage(extended(false, 1028, 64))).isEqualTo(Arrays.copyOfRange(whole, 1028, 1092));
        assertThat(controller.getLogPage(extended(true, 0, 1024))).isEqualTo(Arrays.copyOf(whole, 1024));
        assertThat(controller.getLogPage(extended(true, 2, 1032)))
                .isEqualTo(Arrays.copyOfRange(whole, second, second + 1032));

        failsWith(Status.INVALID_FIELD, () -> controller.getLogPage(extended(true, 3, 4)));
        for (long offset : new long[] {2, 4096, 1L << 32, -4}) {
            failsWith(Status.INVALID_FIELD, () -> controller.getLogPage(extended(false, offset, 4)));
        }
    }

    @Test
    void listsTheLogsAndCommandsThatItHasAndRefusesOthers() throws IOException {
        Controller controller = connect(HOST).controller();
        Fields logs = Fields.wrap(controller.getLogPage(GetLogPage.of(0x00, 1024)), 0, "");
        assertThat(supported(logs)).containsExactly(0x00, 0x05, 0x12, 0x70, 0x71);
        assertThat(logs.u32(4 * 0x70)).isEqualTo(0x0003_0003);
        assertThat(supported(Fields.wrap(controller.getLogPage(GetLogPage.of(0x05, 4096)), 0, "")))
                .containsExactly(0x02, 0x06, 0x08, 0x09, 0x0a, 0x0c, 0x18, 0x21);
        assertThat(supported(Fields.wrap(controller.getLogPage(GetLogPage.of(0x12, 1024)), 0, "")))
                .containsExactly(0x0b, 0x0f);

        failsWith(Status.INVALID_LOG_PAGE, () -> controller.getLogPage(GetLogPage.of(GetLogPage.HEALTH, 512)));
        failsWith(Status.INVALID_OPCODE, () -> controller.send(Command.of(0x25), new byte[260]));
    }

    @Test
    void aChangeMovesTheCounterAndRaisesAnEventOnlyForTheHostsThatItConcerns() throws IOException {
        DiscoveryClient unconcerned = connect(HOST);
        DiscoveryClient concerned = connect(OTHER);
        var events = new CopyOnWriteArrayList<Nqn>();
        unconcerned.controller().subscribe(Set.of(Notice.DISCOVERY_LOG_CHANGED), _ -> events.add(HOST));
        concerned.controller().subscribe(Set.of(Notice.DISCOVERY_LOG_CHANGED), _ -> events.add(OTHER));
        long before = generation(unconcerned);
        long concernedBefore = generation(concerned);

        target.admit(OTHER, true);

        await().atMost(Duration.ofSeconds(30)).until(() -> events.contains(OTHER));
        assertThat(generation(concerned)).isEqualTo(concernedBefore + 1);
        assertThat(generation(unconcerned)).isEqualTo(before);
        assertThat(events).containsExactly(OTHER);
    }

    @Test
    void aHostRegistersUpdatesAndDeregistersItself() throws IOException {
        DiscoveryClient client = connect(HOST);
        var events = new CopyOnWriteArrayList<Notice>();
        client.controller().subscribe(Set.of(Notice.HOST_DISCOVERY_LOG_CHANGED), events::add);
        client.registerHost("host");
        DiscoveryEntry registered = interfaceOf(HOST, "127.0.0.1");
        assertThat(hosts(client)).containsExactly(registered);
        await().atMost(Duration.ofSeconds(30)).until(() -> events.contains(Notice.HOST_DISCOVERY_LOG_CHANGED));

        DiscoveryEntry moved = interfaceOf(HOST, "192.0.2.9")
                .withAttributes(List.of(registered.attributes().getFirst(), Attribute.symbolicName("moved")));
        client.send(Dim.update(ENTITY, registered, moved));
        assertThat(hosts(client)).containsExactly(moved);
        failsWith(Status.INVALID_FIELD, () -> client.send(Dim.update(ENTITY, registered, registered)));

        client.send(Dim.deregister(ENTITY, List.of(moved)));
        assertThat(hosts(client)).isEmpty();
    }

    @Test
    void nobodyTouchesOrSeesAnotherHostsRecord() throws IOException {
        DiscoveryClient host = connect(HOST);
        host.registerHost("host");
        DiscoveryClient other = connect(OTHER);
        failsWith(Status.OPERATION_DENIED, () -> other.registerHost("not admitted"));

        target.admit(OTHER, true);
        failsWith(Status.OPERATION_DENIED, () -> other.send(Dim.deregister(ENTITY, hosts(host))));
        failsWith(
                Status.INVALID_FIELD,
                () -> other.send(Dim.register(Entity.of(Entity.Type.DDC, OTHER, ""), List.of(port(0)))));
        assertThat(hosts(other)).isEmpty();
        assertThat(hosts(host)).hasSize(1);
    }

    @Test
    void aRegistrationLargerThanATransferIsSplitAndOnePastCapacityChangesNothing() throws IOException {
        DiscoveryClient client = connect(HOST);
        List<DiscoveryEntry> many = IntStream.range(0, HostRecords.CAPACITY + 1)
                .mapToObj(i -> interfaceOf(HOST, "2001:db8::" + (i + 1)))
                .toList();
        client.send(Dim.register(ENTITY, many.subList(2, many.size())));

        failsWith(DiscoveryStatus.INSUFFICIENT_RESOURCES, () -> client.send(Dim.register(ENTITY, many.subList(0, 2))));
        assertThat(hosts(client)).isEqualTo(many.subList(2, many.size()));
    }

    @Test
    void entriesSayThatTlsIsRequired() throws IOException {
        var key = ConfiguredKey.generate();
        try (var secure = new RunningDdc(ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key)))
                        .admit(HOST, true)
                        .listen(ANY_PORT);
                var client =
                        DiscoveryClient.connect(secure.endpoint(), plain(HOST).withTls(HostTls.required(key)))) {
            assertThat(client.subsystems()).singleElement().matches(entry -> entry.offersTls() && entry.requiresTls());
        }
    }

    @Test
    void aWildcardPortIsListedAtTheAddressThatTheHostReached() throws IOException {
        var ports = new Ports(
                SUBSYSTEM, List.of(Endpoint.tcp("0.0.0.0", 4420), Endpoint.tcp("192.0.2.8", 4420)), TlsMode.DISABLED);
        assertThat(ports.seenFrom(InetAddress.ofLiteral("192.0.2.7")))
                .extracting(entry -> entry.address().toString())
                .containsExactly("tcp://192.0.2.7:4420", "tcp://192.0.2.8:4420");
    }

    private DiscoveryClient connect(Nqn host) throws IOException {
        clients.add(DiscoveryClient.connect(target.endpoint(), plain(host)));
        return clients.getLast();
    }

    private DiscoveryEntry port(int index) {
        return DiscoveryEntry.subsystem(SUBSYSTEM, target.endpoints().get(index), index + 1);
    }

    private static DiscoveryEntry interfaceOf(Nqn host, String address) {
        return DiscoveryEntry.host(
                HostIdentity.of(host), TransportAddress.of(Transport.TCP, InetAddress.ofLiteral(address)));
    }

    private static List<DiscoveryEntry> hosts(DiscoveryClient client) throws IOException {
        return client.read(LogKind.HOSTS, Set.of(LogOption.ALL)).entries();
    }

    private static long generation(DiscoveryClient client) throws IOException {
        return client.read(LogKind.SUBSYSTEMS, Set.of()).generation();
    }

    private static GetLogPage extended(boolean byIndex, long offset, int length) {
        return new GetLogPage(GetLogPage.DISCOVERY, 0, 1, false, byIndex, offset, length);
    }

    private static IntStream supported(Fields log) {
        return IntStream.range(0, 256).filter(id -> (log.u32(4 * id) & 1) != 0);
    }

    private static void failsWith(Status status, ThrowingCallable command) {
        assertThatExceptionOfType(StatusException.class)
                .isThrownBy(command)
                .extracting(StatusException::status)
                .isEqualTo(status);
    }
}
