package io.weft.fabric.target;

import static io.weft.fabric.target.BareHost.block;
import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.BETA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.options;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.Endpoint;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.wire.AsymmetricAccessLog;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceManagement;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.ReservationReport;
import io.weft.nvme.wire.ReservationType;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.wire.internal.HostAccess;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/// A restricted subsystem with two ports, in which alpha and beta have a namespace each.
class AccessControlTest {
    private static final int ALPHAS = 1;
    private static final int BETAS = 2;
    private static final int ABSENT = 77;

    @TempDir
    Path directory;

    @AutoClose
    final Bench bench = new Bench();

    private Target target;
    private Manager manager;

    @BeforeEach
    void start() throws IOException {
        start(options(directory).manager(Manager.HOST.host().nqn()));
        manager.setHosts(ALPHAS, ALPHA).setHosts(BETAS, BETA).restrict(true);
    }

    private void start(TargetOptions options) throws IOException {
        target = bench.target(
                options.listen(Endpoint.tcp("127.0.0.1", 0)).namespace(MIB).namespace(MIB));
        manager = new Manager(bench.controller(target, Manager.HOST));
    }

    private List<Integer> seenBy(ConnectOptions host) throws IOException {
        return new NamespaceAdmin(bench.controller(target, host))
                .list().stream().map(NamespaceInfo::nsid).toList();
    }

    @Test
    void everyIdentifyStructureTreatsAnothersNamespaceAsAbsent() throws IOException {
        Controller alpha = bench.controller(target, ALPHA);

        for (int structure = 0; structure <= 0xff; structure++) {
            assertThat(outcome(alpha, Identify.of(structure, BETAS)))
                    .as("CNS %d", structure)
                    .isEqualTo(outcome(alpha, Identify.of(structure, ABSENT)));
        }
        assertThat(seenBy(ALPHA)).containsExactly(ALPHAS);
        assertThat(new NamespaceAdmin(alpha).allocatedIds()).containsExactly(ALPHAS);
        var group =
                new AsymmetricAccessLog.Group(PortStates.GROUP, AsymmetricAccessLog.State.OPTIMIZED, List.of(ALPHAS));
        assertThat(alpha.getLogPage(GetLogPage.of(GetLogPage.ASYMMETRIC_ACCESS, 4096)))
                .isEqualTo(Arrays.copyOf(new AsymmetricAccessLog(1, List.of(group)).bytes(), 4096));
        assertThat(new Manager(alpha).page()).isEqualTo(new HostAccess.Page(true, false, List.of(), false));
        assertThat(seenBy(Manager.HOST)).containsExactly(ALPHAS, BETAS);
    }

    private static String outcome(Controller controller, Identify what) throws IOException {
        try {
            return HexFormat.of().formatHex(controller.identify(what));
        } catch (StatusException e) {
            return e.status().toString();
        }
    }

    @Test
    void everyIoCommandTreatsAnothersNamespaceAsAbsent() throws IOException {
        BareHost alpha = bench.own(new BareHost(target.endpoint(), ALPHA));
        BareHost beta = bench.own(new BareHost(target.endpoint(), BETA));
        beta.write(BETAS, 0, 'b').succeeds();

        var statuses = new ArrayList<Status>();
        statuses.add(alpha.read(BETAS, 0).status());
        statuses.add(alpha.write(BETAS, 0, 'a').status());
        statuses.add(alpha.flush(BETAS).status());
        statuses.add(alpha.io
                .send(Command.of(Opcode.Io.WRITE_ZEROES).namespaceId(BETAS))
                .status());
        statuses.add(alpha.io
                .send(Command.of(Opcode.Io.DATASET_MANAGEMENT).namespaceId(BETAS), new byte[16])
                .status());
        statuses.add(alpha.io
                .ask(ReservationReport.command(4096).namespaceId(BETAS), 4096)
                .status());
        for (Action action : Action.values()) {
            var command = ReservationCommand.of(action, 0, 1).withType(ReservationType.WRITE_EXCLUSIVE);
            statuses.add(alpha.reserve(BETAS, command).status());
        }

        assertThat(statuses).containsOnly(Status.INVALID_NAMESPACE);
        assertThat(beta.read(BETAS, 0).succeeds()).isEqualTo(block('b'));
        alpha.write(ALPHAS, 0, 'a').succeeds();
    }

    @Test
    void aHostHearsOnlyOfWhatComesAndGoesForItself() throws IOException {
        Controller alpha = bench.controller(target, ALPHA);

        manager.controller().execute(NamespaceManagement.resize(BETAS, 1000));
        manager.setHosts(ALPHAS, ALPHA, BETA).setHosts(BETAS);
        assertThat(changes(alpha)).isEmpty();

        manager.restrict(false);
        assertThat(changes(alpha)).containsExactly(BETAS);
        manager.restrict(true);
        assertThat(changes(alpha)).containsExactly(BETAS);
        manager.setHosts(ALPHAS, BETA);
        assertThat(changes(alpha)).containsExactly(ALPHAS);
    }

    private static List<Integer> changes(Controller controller) throws IOException {
        return Identify.parseNamespaceList(controller.getLogPage(GetLogPage.of(GetLogPage.CHANGED_NAMESPACES, 4096)));
    }

    @Test
    void aCopyIsNobodysUntilItIsGivenAway() throws IOException {
        var admin = new NamespaceAdmin(manager.controller());

        admin.attach(admin.create(
                MIB,
                4096,
                new WeftOptions(UUID.randomUUID(), target.namespaces().getFirst(), false)));

        assertThat(seenBy(ALPHA)).containsExactly(ALPHAS);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aRestartKeepsTheListsInForceAndOnlyANamedManagerChangesThem(boolean managerIsNamed) throws IOException {
        target.close();
        start(managerIsNamed ? options(directory).manager(Manager.HOST.host().nqn()) : options(directory));
        var alpha = new Manager(bench.controller(target, ALPHA));
        var copy = new IdentifyNamespace().blocks(256).format(1);
        new WeftOptions(UUID.randomUUID(), target.namespaces().getLast(), false).addTo(copy);

        assertThatThrownBy(() -> alpha.setHosts(BETAS, ALPHA)).hasMessageContaining("Denied");
        assertThatThrownBy(() -> alpha.restrict(false)).hasMessageContaining("Denied");
        assertThatThrownBy(() -> alpha.controller().send(NamespaceManagement.create(), copy.bytes()))
                .hasMessageContaining("Denied");
        assertThatThrownBy(() -> new NamespaceAdmin(alpha.controller()).delete(BETAS))
                .hasMessageContaining("Denied");
        assertThat(List.of(seenBy(ALPHA), seenBy(BETA))).containsExactly(List.of(ALPHAS), List.of(BETAS));
    }

    @Test
    void aTargetOnWhichEveryHostIsAManagerCannotBeRestricted() throws IOException {
        manager.restrict(false);
        target.close();
        start(options(directory));

        assertThatThrownBy(() -> manager.restrict(true)).hasMessageContaining("Denied");
        assertThat(seenBy(ALPHA)).containsExactly(ALPHAS, BETAS);
    }

    @Test
    void aMalformedListChangesNothing() throws IOException {
        for (byte[] list : List.of(
                "nqn.unended!".getBytes(UTF_8),
                "a blank\0".getBytes(UTF_8),
                new byte[] {(byte) 0xff, 0, 0, 0},
                Arrays.copyOf("nqn.a".getBytes(UTF_8), HostAccess.MAX_LIST_BYTES + 4))) {
            assertThatThrownBy(() -> manager.controller().send(HostAccess.setHosts(ALPHAS), list))
                    .hasMessageContaining("Invalid Field");
        }

        assertThat(manager.page().listings().getFirst().hosts())
                .isEqualTo(Set.of(ALPHA.host().nqn()));
    }
}
