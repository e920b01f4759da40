package io.weft.fabric.cdc;

import static io.weft.fabric.cdc.Names.ALICE;
import static io.weft.fabric.cdc.Names.ARRAY;
import static io.weft.fabric.cdc.Names.BOB;
import static io.weft.fabric.cdc.Names.MANAGER;
import static io.weft.fabric.cdc.Names.asDdc;
import static io.weft.fabric.cdc.Names.assertRefused;
import static io.weft.fabric.cdc.Names.group;
import static io.weft.fabric.cdc.Names.host;
import static io.weft.fabric.cdc.Names.options;
import static io.weft.fabric.cdc.Names.port;
import static io.weft.fabric.cdc.Names.zone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Attribute;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.discovery.LogOption;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.KeyDirectory;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoningClient;
import io.weft.nvme.zoning.ZoningLookup;
import io.weft.nvme.zoning.ZoningReceive;
import io.weft.nvme.zoning.ZoningStatus;
import io.weft.nvme.zoning.ZoningTransfer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// The CDC over sockets, through the clients that the operator and the nodes use.
class CdcTest {
    private static final DiscoveryEntry PORT = port(ARRAY, "192.0.2.1", 1);
    private static final Endpoint ANY_PORT = Endpoint.tcp("127.0.0.1", 0);

    @TempDir
    Path directory;

    private final List<Controller> controllers = new ArrayList<>();
    private Cdc cdc;

    @BeforeEach
    void start() throws IOException {
        cdc = Cdc.start(options(directory).listen(ANY_PORT));
    }

    @AfterEach
    void stop() {
        controllers.forEach(Controller::close);
        cdc.close();
    }

    private Controller connect(Nqn host) throws IOException {
        return connect(host, Nqn.DISCOVERY, HostTls.DISABLED);
    }

    private Controller connect(Nqn host, Nqn subsystem, HostTls tls) throws IOException {
        controllers.add(Controller.connect(cdc.endpoint(), subsystem, ConnectOptions.of(HostIdentity.of(host), tls)));
        return controllers.getLast();
    }

    @Test
    void aZoneShowsItsHostTheSubsystemWithAnEventAndOutlivesARestart() throws Exception {
        Controller manager = connect(MANAGER);
        new DiscoveryClient(manager).send(Dim.register(asDdc(MANAGER), List.of(PORT)));
        var alice = new DiscoveryClient(connect(ALICE));
        BlockingQueue<Notice> events = new LinkedBlockingQueue<>();
        alice.controller().subscribe(Set.of(Notice.DISCOVERY_LOG_CHANGED), events::add);
        assertThat(alice.subsystems()).isEmpty();

        ZoneGroup group = group(MANAGER, zone("db", ALICE, ARRAY));
        new ZoningClient(manager).put(group);

        assertThat(events.poll(60, TimeUnit.SECONDS)).isEqualTo(Notice.DISCOVERY_LOG_CHANGED);
        assertThat(alice.subsystems()).containsExactly(PORT);
        assertThat(new DiscoveryClient(connect(BOB)).subsystems()).isEmpty();

        Nqn name = cdc.nqn();
        stop();
        start();
        var zoning = new ZoningClient(connect(MANAGER, name, HostTls.DISABLED));
        assertThat(zoning.get(group.id())).contains(group);
        assertThat(new DiscoveryClient(connect(ALICE)).subsystems()).containsExactly(PORT);
        assertThat(zoning.remove(group.id())).isTrue();
        assertThat(zoning.remove(group.id())).isFalse();
        assertThat(zoning.get(group.id())).isEmpty();
    }

    @Test
    void aGroupOfSeveralTransfersIsNeverReadHalfOldAndHalfNew() throws Exception {
        Function<Nqn, ZoneGroup> large = host -> group(
                MANAGER,
                IntStream.range(0, host.equals(ALICE) ? 3400 : 1700)
                        .mapToObj(i -> zone("z" + i, host, ARRAY))
                        .toArray(Zone[]::new));
        List<ZoneGroup> versions = List.of(large.apply(ALICE), large.apply(BOB));
        var writer = new ZoningClient(connect(MANAGER));
        var reader = new ZoningClient(connect(MANAGER));
        ZoneGroupId id = versions.getFirst().id();
        writer.put(versions.getFirst());
        assertThat(reader.get(id)).contains(versions.getFirst());

        try (ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
            Future<?> writing = threads.submit(() -> {
                for (int i = 1; i <= 3; i++) {
                    writer.put(versions.get(i % 2));
                }
                return null;
            });
            while (!writing.isDone()) {
                try {
                    assertThat(versions.contains(reader.get(id).orElseThrow())).isTrue();
                } catch (StatusException e) {
                    assertThat(e.status()).isEqualTo(ZoningStatus.LOCKED);
                }
            }
            writing.get();
        }
        assertThat(reader.get(id)).contains(versions.getLast());
    }

    @Test
    void aReceiveIsUnderstoodWhetherOrNotNumdCountsItsHeader() throws IOException {
        Controller manager = connect(MANAGER);
        ZoneGroup group = group(MANAGER);
        new ZoningClient(manager).put(group);
        byte[] lookup = Arrays.copyOf(new ZoningLookup(ZoningLookup.Operation.GET, group.id()).encode(), 258);
        int key = manager.send(Command.of(ZoningLookup.OPCODE), lookup).dword0();
        IntFunction<Command> receive = numd -> new ZoningTransfer(key, 0, numd, false).command(ZoningReceive.OPCODE);

        for (int numd : new int[] {256, 272}) {
            Reply reply = manager.receive(receive.apply(numd), 272);
            assertThat(reply.result()).isEqualTo(0x8000_0000L);
            assertThat(ZoningReceive.decode(reply.data()).fragment()).isEqualTo(group.encode());
        }
        assertRefused(Status.INVALID_FIELD, () -> manager.receive(receive.apply(512), 272));
        assertRefused(Status.INVALID_FIELD, () -> manager.receive(receive.apply(8), 8));
    }

    @Test
    void statesWhatItIsAndOffersUnfilteredLogsOnlyToManagers() throws IOException {
        Controller host = connect(ALICE);
        Fields hostsPages = page(host, GetLogPage.SUPPORTED_LOG_PAGES);
        Fields managersPages = page(connect(MANAGER), GetLogPage.SUPPORTED_LOG_PAGES);
        Fields effects = page(host, GetLogPage.COMMAND_EFFECTS);

        assertThat(host.identity().bytes()[1806]).as("DCTYPE").isEqualTo((byte) 2);
        assertThat(host.identity().subsystem()).isEqualTo(cdc.nqn());
        assertThat(List.of(hostsPages.u32(4 * 0x70), hostsPages.u32(4 * 0x71))).containsExactly(0x1_0003L, 0x3L);
        assertThat(List.of(managersPages.u32(4 * 0x70), managersPages.u32(4 * 0x71)))
                .containsExactly(0x5_0003L, 0x1_0003L);
        assertThat(List.of(0x21, 0x22, 0x25, 0x29)).allMatch(opcode -> effects.u32(4 * opcode) == 1);
    }

    private static Fields page(Controller controller, int page) throws IOException {
        return Fields.wrap(controller.getLogPage(GetLogPage.of(page, 1024)), 1024, "a log page");
    }

    @Test
    void attributesComeOnlyInAnExtendedLogWhichIsReadByIndexToo() throws IOException {
        var manager = new DiscoveryClient(connect(MANAGER));
        DiscoveryEntry named = PORT.withAttributes(List.of(Attribute.symbolicName("first")));
        DiscoveryEntry second = port(ARRAY, "192.0.2.2", 2);
        manager.send(Dim.register(asDdc(MANAGER), List.of(named, second)));
        Set<LogOption> extended = Set.of(LogOption.ALL, LogOption.EXTENDED);

        assertThat(manager.read(LogKind.SUBSYSTEMS, Set.of(LogOption.ALL)).entries())
                .containsExactly(PORT, second);
        assertThat(manager.read(LogKind.SUBSYSTEMS, extended).entries()).containsExactly(named, second);
        var byIndex = new GetLogPage(GetLogPage.DISCOVERY, 0, 0b101, false, true, 2, 1032);
        assertThat(manager.controller().getLogPage(byIndex)).isEqualTo(second.encode());
    }

    @Test
    void theHostLogHasItsOwnEventAndCarriesAttributesAndNcc() throws Exception {
        var manager = new DiscoveryClient(connect(MANAGER));
        BlockingQueue<Notice> events = new LinkedBlockingQueue<>();
        manager.controller().subscribe(Set.of(Notice.HOST_DISCOVERY_LOG_CHANGED), events::add);
        DiscoveryEntry entry = host(ALICE, "127.0.0.1");

        try (var alice = new DiscoveryClient(connect(ALICE))) {
            alice.registerHost("alice");
            assertThat(events.poll(60, TimeUnit.SECONDS)).isEqualTo(Notice.HOST_DISCOVERY_LOG_CHANGED);
            assertThat(manager.read(LogKind.HOSTS, Set.of(LogOption.ALL)).entries())
                    .containsExactly(entry);
        }

        assertThat(events.poll(60, TimeUnit.SECONDS)).isEqualTo(Notice.HOST_DISCOVERY_LOG_CHANGED);
        assertThat(manager.read(LogKind.HOSTS, Set.of(LogOption.ALL)).entries())
                .containsExactly(entry.withFlag(DiscoveryEntry.NOT_CONNECTED, true));
    }

    @Test
    void aRefusalSaysWhatToDo() {
        assertThatThrownBy(() -> new ZoningClient(connect(ALICE)).put(group(ALICE)))
                .hasMessageContaining("start the CDC with --manager " + ALICE);
        assertThatThrownBy(() -> new ZoningClient(connect(MANAGER)).put(group(ALICE)))
                .hasMessageContaining("the originator must be " + MANAGER);
    }

    @Test
    void whereTlsIsOnlyPermittedAManagerWithAKeyMustUseIt() throws IOException {
        var key = ConfiguredKey.generate().retain(MANAGER).tlsPsk(Nqn.DISCOVERY, IdentityVersion.V1);
        stop();
        cdc = Cdc.start(new CdcOptions(directory, ControllerTls.of(TlsMode.PERMITTED, KeySource.of(key)))
                .manager(MANAGER)
                .listen(ANY_PORT));

        assertRefused(Status.CONNECT_INVALID_HOST, () -> connect(MANAGER));
        assertThat(connect(ALICE).isSecure()).isFalse();
        assertThat(new ZoningClient(connect(MANAGER, Nqn.DISCOVERY, HostTls.required(key)))
                        .get(group(MANAGER).id()))
                .isEmpty();
    }

    @Test
    void keysAreReloadedAndARetiredOneLosesItsConnection(@TempDir Path folder) throws IOException {
        ConfiguredKey old = ConfiguredKey.generate();
        ConfiguredKey next = ConfiguredKey.generate();
        Files.writeString(folder.resolve("psk"), old.reveal());
        stop();
        try (KeyDirectory keys = KeyDirectory.open(folder)) {
            cdc = Cdc.start(new CdcOptions(directory, ControllerTls.of(TlsMode.REQUIRED, keys)).listen(ANY_PORT));
            Controller retired = connect(ALICE, Nqn.DISCOVERY, HostTls.required(old));

            Files.writeString(folder.resolve("psk"), next.reveal());

            assertThat(retired.closed()).succeedsWithin(Duration.ofMinutes(1));
            assertThatThrownBy(() -> connect(ALICE, Nqn.DISCOVERY, HostTls.required(old)))
                    .hasMessageContaining("did not accept TLS");
            assertThat(connect(ALICE, Nqn.DISCOVERY, HostTls.required(next)).isSecure())
                    .isTrue();
        }
    }

    @Test
    void aHostThatHasGoneExpiresByItself() throws IOException {
        stop();
        cdc = Cdc.start(options(directory).listen(ANY_PORT).hostExpiry(Duration.ofMillis(1)));
        var admin = new ZoneAdmin(directory);
        try (var alice = new DiscoveryClient(connect(ALICE))) {
            alice.registerHost("alice");
            assertThat(admin.snapshot().records())
                    .extracting(Registration::entry)
                    .containsExactly(host(ALICE, "127.0.0.1"));
        }

        await().atMost(Duration.ofSeconds(60))
                .until(() -> admin.snapshot().records().isEmpty());
        assertThat(admin.history(1).getFirst().who()).startsWith("expiry");
    }

    @Test
    void aSecondCdcCannotTakeTheStateDirectoryOrItsSocket() throws IOException {
        assertThatThrownBy(() -> Cdc.start(options(directory).listen(ANY_PORT))).hasMessageContaining("in use");

        assertThat(new ZoneAdmin(directory).snapshot().cdc()).isEqualTo(cdc.nqn());
    }

    @Test
    void aStateDirectoryTooDeepForASocketAddressCanStillBeAdministered() throws IOException {
        Path deep = directory.resolve("d".repeat(150));
        try (Cdc other = Cdc.start(options(deep))) {
            assertThat(new ZoneAdmin(deep).snapshot().cdc()).isEqualTo(other.nqn());
        }
        assertThatThrownBy(() -> new ZoneAdmin(deep).snapshot()).hasMessageContaining("no CDC answers");
    }
}
