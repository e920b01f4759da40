package io.weft.fabric.core;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.Demand;
import io.weft.nvme.auth.DhchapAlgorithms;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.auth.Initiator;
import io.weft.nvme.auth.Purpose;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.KeyDirectory;
import io.weft.nvme.keys.PskIdentity;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.IdentifyController;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Property;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class AuthenticationTest {
    private static final HostIdentity HOST = HostIdentity.of(new Nqn("nqn.2026-01.com.example:host"));
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:array");
    private static final Nqn UNIQUE_DISCOVERY = new Nqn("nqn.2026-01.com.example:discovery");
    private static final Duration PATIENCE = Duration.ofMinutes(1);
    private static final ConnectOptions PLAIN =
            ConnectOptions.of(HOST, HostTls.DISABLED).withKeepAlive(PATIENCE).withConnectTimeout(PATIENCE);
    private static final int CONTROLLERS_PER_HOST = 8;
    private static final byte[] NO_DATA = {};

    private final DhchapKeys keys = generate();
    private final HostAuth auth = HostAuth.of(keys);
    private final List<Association> admitted = new CopyOnWriteArrayList<>();

    @TempDir
    Path folder;

    private KeyDirectory directory;
    private ControllerTls tls;
    private Server server;
    private Endpoint endpoint;

    private static DhchapKeys generate() {
        return DhchapKeys.twoWay(DhchapSecret.generate(Hash.SHA256), DhchapSecret.generate(Hash.SHA256));
    }

    private void serve(Demand demand) throws IOException {
        serve(demand, Duration.ofHours(1));
    }

    private void serve(Demand demand, Duration handshakeTime) throws IOException {
        directory = KeyDirectory.open(folder);
        publish(keys);
        tls = ControllerTls.of(TlsMode.PERMITTED, directory).withDhchap(demand, DhchapAlgorithms.ALL);
        server = new Server(1, tls, new Limits(64, 64, handshakeTime, CONTROLLERS_PER_HOST));
        server.serve(new Bare(SUBSYSTEM, false));
        server.serve(new Bare(UNIQUE_DISCOVERY, true));
        endpoint = server.listen(Endpoint.parse("tcp://127.0.0.1:0"));
    }

    private void publish(DhchapKeys... lines) throws IOException {
        Files.writeString(
                folder.resolve("hosts"),
                Stream.of(lines).map(line -> line.boundTo(HOST.nqn()).reveal()).collect(Collectors.joining("\n")));
        directory.reload();
    }

    @AfterEach
    void stop() {
        server.close();
        directory.close();
    }

    private Controller connect(HostAuth hostAuth) throws IOException {
        return Controller.connect(endpoint, SUBSYSTEM, PLAIN.withAuth(hostAuth));
    }

    private SteppedHost step(int controllerId, int queueId, Duration keepAlive) throws IOException {
        var host = new SteppedHost(endpoint, SUBSYSTEM, PLAIN);
        var connect = new Connect(HOST, SUBSYSTEM, controllerId, queueId, 32, keepAlive, true);
        assertThat(Connect.authenticationRequiredIn(host.call(connect.command(), connect.data())))
                .isNotZero();
        return host;
    }

    private static void run(Initiator.Queue queue, HostAuth hostAuth, Purpose purpose) throws IOException {
        new Initiator(queue, hostAuth, HOST.nqn(), SUBSYSTEM).run(purpose);
    }

    private static void assertFails(Initiator.Queue queue, Command command, Status status) {
        assertThatThrownBy(() -> queue.call(command, NO_DATA)).hasMessageContaining(status.toString());
    }

    @Test
    void aHostWithoutItsSecretIsToldToGiveOne() throws IOException {
        serve(Demand.KEYED);
        assertThatThrownBy(() -> Controller.connect(endpoint, SUBSYSTEM, PLAIN))
                .hasMessageContaining("requires DH-HMAC-CHAP");
    }

    @Test
    void whereItIsRequiredAHostWithNoSecretOnTheControllerStaysOut() throws IOException {
        serve(Demand.REQUIRED);
        publish();
        assertThatThrownBy(() -> connect(auth)).hasMessageContaining("refused DH-HMAC-CHAP");
    }

    @Test
    void aControllerCannotAvoidBeingVerifiedByNotAsking() throws IOException {
        serve(Demand.KEYED);
        publish();
        connect(HostAuth.of(DhchapKeys.oneWay(keys.host()))).close();
        assertThatThrownBy(() -> connect(auth)).hasMessageContaining("DH-HMAC-CHAP");
    }

    @Test
    void nothingRunsBeforeAuthentication() throws IOException {
        serve(Demand.KEYED);
        try (SteppedHost host = step(Connect.ANY_CONTROLLER, 0, PATIENCE)) {
            assertFails(host, Property.CAPABILITIES.get(), Status.AUTHENTICATION_REQUIRED);
            assertFails(host, Command.of(Opcode.Admin.KEEP_ALIVE), Status.AUTHENTICATION_REQUIRED);
            run(host, auth, Purpose.AUTHENTICATE);
            assertThat(host.call(Property.CAPABILITIES.get(), NO_DATA).result()).isNotZero();
        }
    }

    @Test
    void strangersUnderAHostsNameAreUnknownToTheSubsystemAndTakeNoneOfItsControllers() throws IOException {
        serve(Demand.KEYED);
        var strangers = new ArrayList<SteppedHost>();
        for (int count = 0; count < CONTROLLERS_PER_HOST; count++) {
            strangers.add(step(Connect.ANY_CONTROLLER, 0, PATIENCE));
        }
        assertThat(admitted).isEmpty();

        try (Controller _ = connect(auth)) {
            assertThat(admitted).singleElement().matches(Association::isProven);
            for (SteppedHost host : strangers.subList(1, CONTROLLERS_PER_HOST)) {
                run(host, auth, Purpose.AUTHENTICATE);
            }
            assertThatThrownBy(() -> run(strangers.getFirst(), auth, Purpose.AUTHENTICATE))
                    .hasMessageContaining(Status.CONNECT_CONTROLLER_BUSY.toString());
            assertFails(strangers.getFirst(), Property.CAPABILITIES.get(), Status.OPERATION_DENIED);
        }
    }

    @Test
    void anIoQueueEndsWithTheSecretThatItProvedWhateverTheAdminQueueProved() throws IOException {
        serve(Demand.KEYED);
        DhchapKeys next = generate();
        publish(next, keys);
        try (Controller _ = connect(HostAuth.of(next));
                SteppedHost thief = step(admitted.getFirst().id(), 1, Duration.ZERO)) {
            run(thief, auth, Purpose.AUTHENTICATE);
            publish(next);
            assertThat(thief.lost).succeedsWithin(PATIENCE);
        }
    }

    @Test
    void anIoQueueNeedsTheGeneratedKeyOfItsAdminQueue() throws IOException {
        serve(Demand.CONCAT);
        try (Controller _ = connect(auth.withConcatenation());
                SteppedHost generator = step(Connect.ANY_CONTROLLER, 0, PATIENCE)) {
            Association joined = admitted.getLast();
            TlsPsk its = tls.auth()
                    .generatedPsk(joined.tls().orElseThrow().identity())
                    .orElseThrow();
            TlsPsk another = new Initiator(generator, auth, HOST.nqn(), SUBSYSTEM)
                    .run(Purpose.NEW_TLS_PSK)
                    .orElseThrow();

            assertThat(join(joined, another)).isEqualTo(Status.CONNECT_INVALID_HOST);
            assertThat(join(joined, its)).isEqualTo(Status.SUCCESS);
        }
    }

    private Status join(Association association, TlsPsk key) throws IOException {
        var connect = new Connect(HOST, SUBSYSTEM, association.id(), 1, 32, Duration.ZERO, true);
        try (var queue = new SteppedHost(endpoint, SUBSYSTEM, PLAIN.withTls(HostTls.required(key)))) {
            return queue.run(connect.command(), connect.data());
        }
    }

    @Test
    void authenticationMayTakeLongerThanConnecting() throws IOException {
        serve(Demand.KEYED, Duration.ofSeconds(2));
        // A busy machine may miss so short a limit, and then tries again.
        try (SteppedHost host = await().atMost(PATIENCE)
                        .ignoreExceptions()
                        .until(() -> step(Connect.ANY_CONTROLLER, 0, PATIENCE), _ -> true);
                Socket silent = new Socket(endpoint.host(), endpoint.port())) {
            assertThat(silent.getInputStream().read()).isEqualTo(-1);
            run(host, auth, Purpose.AUTHENTICATE);
            assertThat(admitted).hasSize(1);
        }
    }

    @Test
    void aFailedReauthenticationStopsCommandsAndDisconnects() throws IOException {
        serve(Demand.KEYED);
        try (SteppedHost host = step(Connect.ANY_CONTROLLER, 0, Duration.ofHours(1))) {
            run(host, auth, Purpose.AUTHENTICATE);
            var steps = new AtomicInteger();
            Initiator.Queue checked = (command, data) -> {
                if (steps.incrementAndGet() == 3) {
                    host.call(Property.CAPABILITIES.get(), NO_DATA);
                } else if (steps.get() == 4) {
                    assertFails(host, Property.CAPABILITIES.get(), Status.OPERATION_DENIED);
                }
                return host.call(command, data);
            };
            assertThatThrownBy(() -> run(checked, HostAuth.of(generate()), Purpose.AUTHENTICATE))
                    .hasMessageContaining("do not match");
            assertThat(host.lost).succeedsWithin(PATIENCE);
        }
    }

    @Test
    void anIoQueueThatDoesNotAuthenticateIsDroppedAndHarmsNoOne() throws IOException {
        serve(Demand.KEYED);
        ConnectOptions options = PLAIN.withAuth(auth).withKeepAlive(Duration.ofSeconds(3));
        try (Controller controller = Controller.connect(endpoint, SUBSYSTEM, options);
                SteppedHost stranger = step(admitted.getFirst().id(), 1, Duration.ZERO)) {
            assertFails(stranger, Command.of(0), Status.AUTHENTICATION_REQUIRED);
            assertThat(stranger.lost).succeedsWithin(PATIENCE);
            controller.reauthenticate(keys);
        }
    }

    @Test
    void aStalledReauthenticationIsForgottenWithoutHarm() throws IOException {
        serve(Demand.KEYED);
        Duration keepAlive = Duration.ofSeconds(3);
        try (Controller controller =
                Controller.connect(endpoint, SUBSYSTEM, PLAIN.withAuth(auth).withKeepAlive(keepAlive))) {
            Initiator.Queue stalling = (command, data) -> {
                if (command.direction() == Command.Direction.TO_HOST) {
                    // Asking for too few bytes shows whether the challenge still waits, without taking it.
                    Command peek = Command.fabrics(command.fabricsType())
                            .dword(10, command.dword(10))
                            .dword(11, 4);
                    await().atMost(PATIENCE)
                            .untilAsserted(() -> assertThatThrownBy(() -> controller.receive(peek, 4))
                                    .hasMessageContaining(Status.COMMAND_SEQUENCE_ERROR.toString()));
                }
                return controller.send(command, data);
            };
            assertThatThrownBy(() -> run(stalling, auth, Purpose.AUTHENTICATE))
                    .hasMessageContaining(Status.COMMAND_SEQUENCE_ERROR.toString());
            assertThat(controller.execute(Property.CAPABILITIES.get()).result()).isNotZero();
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void retiringASecretEndsOnlyTheAssociationsThatStillRelyOnIt(boolean concatenate) throws IOException {
        serve(Demand.KEYED);
        DhchapKeys next = generate();
        HostAuth old = concatenate ? auth.withConcatenation() : auth;
        try (Controller lagging = connect(old);
                Controller moved = connect(old)) {
            publish(next, keys);
            moved.reauthenticate(next);
            assertThat(lagging.isOpen()).isTrue();
            publish(next);
            await().atMost(PATIENCE).until(() -> !lagging.isOpen());
            assertThat(moved.execute(Property.CAPABILITIES.get()).result()).isNotZero();
            assertThatThrownBy(() -> connect(old)).hasMessageContaining("do not match");
        }
    }

    @Test
    void concatenationEndsInTlsAndRenewsItsKey() throws IOException {
        serve(Demand.CONCAT);
        assertThatThrownBy(() -> connect(auth)).hasMessageContaining("requires secure channel concatenation");
        try (Controller controller =
                connect(new HostAuth(keys, DhchapAlgorithms.ALL, Optional.of(Duration.ofMillis(200))))) {
            PskIdentity first = admitted.getLast().tls().orElseThrow().identity();
            assertThat(first.generated() && controller.isSecure()).isTrue();
            await().atMost(PATIENCE).until(() -> tls.auth().generatedPsk(first).isEmpty());
            assertThat(controller.execute(Property.CAPABILITIES.get()).result()).isNotZero();
        }
    }

    @Test
    void theQueueThatGeneratedAKeyCarriesNothingInTheClear() throws IOException {
        serve(Demand.CONCAT);
        try (SteppedHost host = step(Connect.ANY_CONTROLLER, 0, PATIENCE)) {
            run(host, auth, Purpose.NEW_TLS_PSK);
            assertFails(host, Command.of(Opcode.Admin.GET_LOG_PAGE), Status.OPERATION_DENIED);
        }
    }

    @Test
    void aRetainedKeyIsUsedInPlaceOfAGeneratedOne() throws IOException {
        ConfiguredKey key = ConfiguredKey.generate();
        Files.writeString(folder.resolve("psk"), key.reveal());
        serve(Demand.CONCAT);
        ConnectOptions options = PLAIN.withTls(HostTls.required(key)).withAuth(auth.withConcatenation());
        Controller.connect(endpoint, SUBSYSTEM, options).close();
        assertThat(admitted.getLast().tls().orElseThrow().identity())
                .isEqualTo(key.retain(HOST.nqn())
                        .tlsPsk(SUBSYSTEM, IdentityVersion.V1)
                        .identity());
    }

    @Test
    void aDiscoverySubsystemIsVerifiedUnderItsUniqueName() throws IOException {
        serve(Demand.REQUIRED);
        Controller.connect(endpoint, Nqn.DISCOVERY, PLAIN.withAuth(auth)).close();
        assertThat(admitted).map(Association::subsystemName).containsExactly(Nqn.DISCOVERY, UNIQUE_DISCOVERY);

        HostAuth expectsAnother =
                HostAuth.of(DhchapKeys.twoWay(keys.host(), generate().host()));
        assertThatThrownBy(() -> Controller.connect(endpoint, Nqn.DISCOVERY, PLAIN.withAuth(expectsAnother)))
                .hasMessageContaining("the controller of " + UNIQUE_DISCOVERY + " failed");
    }

    /// A subsystem with nothing in it.
    private final class Bare implements Subsystem, ControllerLogic {
        private final Nqn nqn;
        private final boolean discovery;

        Bare(Nqn nqn, boolean discovery) {
            this.nqn = nqn;
            this.discovery = discovery;
        }

        @Override
        public Nqn nqn() {
            return nqn;
        }

        @Override
        public boolean isDiscovery() {
            return discovery;
        }

        @Override
        public ControllerLogic admit(Association association) {
            admitted.add(association);
            return this;
        }

        @Override
        public void identify(IdentifyController identity) {
            identity.names(nqn, "model", "serial", "1");
        }

        @Override
        public byte[] logPage(GetLogPage request) {
            return NO_DATA;
        }

        @Override
        public Reply admin(Command command, byte[] data) {
            return Reply.EMPTY;
        }
    }
}
