package io.weft.fabric.target;

import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.BETA;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.SUBSYSTEM;
import static io.weft.fabric.target.Bench.options;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.fabric.core.SteppedHost;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.host.Controller;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.KeyDirectory;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.ControllerInstance;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Property;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// Who gets a controller, and for how long.
class AdmissionTest {
    private static final ConfiguredKey KEY = ConfiguredKey.generate();
    private static final HostTls TLS = HostTls.required(KEY);

    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    @Test
    void onlyListedHostsConnectAndARefusalSaysWhatToDo() throws Exception {
        Target target = bench.target(options(directory, ControllerTls.DISABLED, 0)
                .allowHost(ALPHA.host().nqn()));

        assertThatThrownBy(() -> bench.controller(target, BETA))
                .hasMessageContainingAll(BETA.host().nqn().value(), "host list");
        assertThatThrownBy(() -> Controller.connect(target.endpoint(), new Nqn("nqn.2026-01.com.example:none"), ALPHA))
                .hasMessageContaining("has no subsystem nqn.2026-01.com.example:none");
        assertThat(bench.controller(target, ALPHA).identity().subsystem()).isEqualTo(SUBSYSTEM);
    }

    @ParameterizedTest
    @CsvSource({
        "DISABLED, DISABLED, plain", "DISABLED, PERMITTED, plain", "DISABLED, REQUIRED, refused",
        "PERMITTED, DISABLED, plain", "PERMITTED, PERMITTED, secure", "PERMITTED, REQUIRED, secure",
        "REQUIRED, DISABLED, refused", "REQUIRED, PERMITTED, secure", "REQUIRED, REQUIRED, secure"
    })
    void eachPairOfTlsModesEndsAsFigures23And24Say(TlsMode host, TlsMode controller, String outcome) throws Exception {
        Target target = target(controller);
        var way = ALPHA.withTls(HostTls.of(host, List.of(KEY)));

        if (outcome.equals("refused")) {
            assertThatThrownBy(() -> bench.session(target, way)).hasMessageContaining("TLS");
        } else {
            assertThat(bench.session(target, way).paths().getFirst().secure()).isEqualTo(outcome.equals("secure"));
        }
    }

    @Test
    void aKeyProvesOnlyTheNamesInItsIdentity() throws Exception {
        Endpoint port = target(TlsMode.REQUIRED).endpoint();

        assertThat(connect(dial(port, TLS), BETA.host(), SUBSYSTEM, 0, Connect.ANY_CONTROLLER))
                .isEqualTo(Status.CONNECT_INVALID_PARAMETERS);
        assertThat(connect(dial(port, TLS), ALPHA.host(), Nqn.DISCOVERY, 0, Connect.ANY_CONTROLLER))
                .isEqualTo(Status.CONNECT_INVALID_PARAMETERS);
        assertThat(connect(dial(port, TLS), ALPHA.host(), SUBSYSTEM, 0, Connect.ANY_CONTROLLER))
                .isEqualTo(Status.SUCCESS);
    }

    @Test
    void anIoQueueJoinsOnlyItsOwnHostsControllerAndNeverWithLessSecurity() throws Exception {
        Target target = target(TlsMode.PERMITTED);
        Controller controller = bench.controller(target, ALPHA.withTls(TLS));
        int id = (int) controller.identity().get(Field.CONTROLLER_ID);
        Endpoint port = target.endpoint();

        assertThat(connect(dial(port, HostTls.DISABLED), BETA.host(), SUBSYSTEM, 1, id))
                .isEqualTo(Status.CONNECT_INVALID_PARAMETERS);
        assertThat(connect(dial(port, HostTls.DISABLED), ALPHA.host(), SUBSYSTEM, 1, id))
                .isEqualTo(Status.CONNECT_INVALID_HOST);
        assertThat(connect(dial(port, TLS), ALPHA.host(), SUBSYSTEM, 1, id + 1))
                .isEqualTo(Status.CONNECT_INVALID_PARAMETERS);
        assertThat(connect(dial(port, TLS), ALPHA.host(), SUBSYSTEM, 1, id)).isEqualTo(Status.SUCCESS);
        assertThat(connect(dial(port, TLS), ALPHA.host(), SUBSYSTEM, 1, id)).isEqualTo(Status.COMMAND_SEQUENCE_ERROR);
        assertThat(controller.isOpen()).isTrue();
    }

    @Test
    void losingAnIoQueueEndsAllIoButLetsTheHostShutTheControllerDown() throws Exception {
        Target target = target(TlsMode.DISABLED);
        Controller controller = bench.controller(target, ALPHA);
        int id = ControllerInstance.of(controller.identity()).controllerId();
        SteppedHost lost = dial(target.endpoint(), HostTls.DISABLED);
        SteppedHost other = dial(target.endpoint(), HostTls.DISABLED);
        assertThat(connect(lost, ALPHA.host(), SUBSYSTEM, 1, id)).isEqualTo(Status.SUCCESS);
        assertThat(connect(other, ALPHA.host(), SUBSYSTEM, 2, id)).isEqualTo(Status.SUCCESS);

        lost.close();

        assertThat(other.lost).succeedsWithin(PATIENCE);
        assertThat(connect(dial(target.endpoint(), HostTls.DISABLED), ALPHA.host(), SUBSYSTEM, 3, id))
                .isNotEqualTo(Status.SUCCESS);
        controller.execute(Property.CONFIGURATION.set(Property.ENABLE | Property.SHUT_DOWN));
        assertThat(controller.execute(Property.STATUS.get()).result() & Property.SHUTDOWN_COMPLETE)
                .isNotZero();
    }

    @Test
    void nothingRunsBeforeConnectOrBeforeTheControllerIsEnabled() throws Exception {
        var queue = dial(target(TlsMode.DISABLED).endpoint(), HostTls.DISABLED);
        Command identify = Identify.of(Identify.CONTROLLER, 0).command();

        assertThat(queue.run(identify, new byte[4096])).isEqualTo(Status.COMMAND_SEQUENCE_ERROR);
        assertThat(connect(queue, ALPHA.host(), SUBSYSTEM, 0, Connect.ANY_CONTROLLER))
                .isEqualTo(Status.SUCCESS);
        assertThat(queue.run(identify, new byte[4096])).isEqualTo(Status.COMMAND_SEQUENCE_ERROR);
    }

    @Test
    void aHostThatSendsNoKeepAliveLosesItsController() throws Exception {
        var queue = dial(target(TlsMode.DISABLED).endpoint(), HostTls.DISABLED);
        var connect = new Connect(ALPHA.host(), SUBSYSTEM, Connect.ANY_CONTROLLER, 0, 32, Duration.ofSeconds(1), true);

        assertThat(queue.run(connect.command(), connect.data())).isEqualTo(Status.SUCCESS);

        assertThat(queue.lost).succeedsWithin(PATIENCE);
    }

    @Test
    void retiringAKeyClosesItsConnectionsAndNoOthers() throws Exception {
        ConfiguredKey kept = ConfiguredKey.generate();
        Path keyFile = Files.createDirectory(directory.resolve("keys")).resolve("psk");
        Files.writeString(keyFile, KEY.reveal() + "\n" + kept.reveal());
        var keys = bench.own(KeyDirectory.open(directory.resolve("keys")));
        Target target = bench.target(options(directory.resolve("state"), ControllerTls.of(TlsMode.REQUIRED, keys), 0)
                .allowAnyHost());
        Controller retired = bench.controller(target, ALPHA.withTls(TLS));
        Controller current = bench.controller(target, ALPHA.withTls(HostTls.required(kept)));

        Files.writeString(keyFile, kept.reveal());
        keys.reload();

        assertThat(retired.closed()).succeedsWithin(PATIENCE);
        current.execute(Command.of(Opcode.Admin.KEEP_ALIVE));
        assertThatThrownBy(() -> bench.controller(target, ALPHA.withTls(TLS))).hasMessageContaining("TLS");
    }

    @Test
    void aSecretOfItsOwnListsAHostAndOneThatAllShareDoesNot() throws Exception {
        DhchapKeys shared = DhchapKeys.oneWay(DhchapSecret.generate(Hash.SHA256));
        DhchapKeys own = DhchapKeys.oneWay(DhchapSecret.generate(Hash.SHA256))
                .boundTo(ALPHA.host().nqn());
        KeySource keys = KeySource.of(List.of(), List.of(shared, own));
        Target target = bench.target(options(directory, ControllerTls.of(TlsMode.DISABLED, keys), 0));

        assertThat(bench.controller(target, ALPHA.withAuth(HostAuth.of(own))).isOpen())
                .isTrue();
        assertThatThrownBy(() -> bench.controller(target, ALPHA)).hasMessageContaining("requires DH-HMAC-CHAP");
        assertThatThrownBy(() -> bench.controller(target, BETA.withAuth(HostAuth.of(shared))))
                .hasMessageContaining("add it to the host list");
    }

    @Test
    void whereTlsIsPermittedAManagerThatHasAKeyMustUseIt() throws Exception {
        KeySource keys = KeySource.of(KEY.retain(ALPHA.host().nqn()));
        Target target = bench.target(options(directory, ControllerTls.of(TlsMode.PERMITTED, keys), 0)
                .manager(ALPHA.host().nqn()));

        assertThatThrownBy(() -> bench.controller(target, ALPHA)).hasMessageContaining("does not admit");
        assertThat(bench.controller(target, ALPHA.withTls(TLS)).isSecure()).isTrue();
    }

    @Test
    void aHostResetsNoOtherHostsController() throws Exception {
        Target target = target(TlsMode.DISABLED);
        Controller victim = bench.controller(target, ALPHA);
        Command reset = ControllerInstance.of(victim.identity()).reset();

        assertThatThrownBy(() -> bench.controller(target, BETA).execute(reset)).hasMessageContaining("Invalid Field");
        victim.execute(Command.of(Opcode.Admin.KEEP_ALIVE));

        bench.controller(target, ALPHA).execute(reset);
        assertThat(victim.closed()).succeedsWithin(PATIENCE);
    }

    @Test
    void garbageOnOneConnectionDoesNotDisturbAnother() throws Exception {
        Target target = target(TlsMode.DISABLED);
        Controller bystander = bench.controller(target, ALPHA);

        try (var socket =
                new Socket(InetAddress.getLoopbackAddress(), target.endpoint().port())) {
            socket.getOutputStream().write("GET / HTTP/1.1\r\n\r\n".getBytes(US_ASCII));
            assertThat(socket.getInputStream().read()).as("C2HTermReq").isEqualTo(3);
        }

        assertThat(bystander.identify(Identify.of(Identify.CONTROLLER, 0)))
                .isEqualTo(bystander.identity().bytes());
    }

    private Target target(TlsMode mode) throws IOException {
        return bench.target(
                options(directory, ControllerTls.of(mode, KeySource.of(KEY)), 0).allowAnyHost());
    }

    /// A connection with host alpha's key.
    private SteppedHost dial(Endpoint port, HostTls tls) throws IOException {
        return bench.own(new SteppedHost(port, SUBSYSTEM, ALPHA.withTls(tls)));
    }

    private static Status connect(SteppedHost queue, HostIdentity host, Nqn subsystem, int queueId, int controllerId)
            throws IOException {
        var connect = new Connect(host, subsystem, controllerId, queueId, 32, Duration.ZERO, true);
        return queue.run(connect.command(), connect.data());
    }
}
