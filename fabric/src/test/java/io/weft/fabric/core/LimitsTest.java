package io.weft.fabric.core;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.netty.buffer.PooledByteBufAllocator;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.Dim;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Status;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoningClient;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Silent, slow and oversized peers, against a CDC.
class LimitsTest {
    private static final Nqn HOST = new Nqn("nqn.2026-01.com.example:host");
    private static final Nqn MANAGER = new Nqn("nqn.2026-01.com.example:manager");
    private static final String CROWD = "127.0.0.2";
    private static final String OTHER = "127.0.0.3";
    private static final String THIRD = "127.0.0.4";
    private static final Duration NEVER = Duration.ofHours(1);
    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final int MIB = 1 << 20;

    @TempDir
    Path directory;

    private final List<RawPeer> peers = new ArrayList<>();
    private Cdc cdc;

    private void start(Limits limits) throws IOException {
        cdc = Cdc.start(new CdcOptions(directory, ControllerTls.DISABLED)
                .manager(MANAGER)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .limits(limits));
    }

    @AfterEach
    void stop() throws IOException {
        for (RawPeer peer : peers) {
            peer.close();
        }
        cdc.close();
    }

    private RawPeer dial(String from) throws IOException {
        peers.add(new RawPeer(cdc.endpoint(), from));
        return peers.getLast();
    }

    private RawPeer connected(String from) throws IOException {
        RawPeer peer = dial(from).initialize();
        assertThat(peer.connect(HOST)).isEqualTo(Status.SUCCESS);
        return peer.enable();
    }

    private static void assertAlive(RawPeer peer) throws IOException {
        assertThat(peer.run(Command.of(Opcode.Admin.KEEP_ALIVE))).isEqualTo(Status.SUCCESS);
    }

    @Test
    void aPeerThatIsSilentOrStopsHalfWayIsClosedAfterTheHandshakeTime() throws IOException {
        start(new Limits(8, 8, Duration.ofMillis(300), 8));
        RawPeer silent = dial(CROWD);
        RawPeer halfWay = dial(CROWD);
        halfWay.write(new byte[] {0, 0, (byte) 128});

        silent.awaitClose(PATIENCE);
        halfWay.awaitClose(PATIENCE);
    }

    @Test
    void silentPeersDisplaceEachOtherAndNotASlowHostElsewhere() throws IOException {
        start(new Limits(100, 4, NEVER, 8));
        RawPeer slow = dial(OTHER).initialize();
        RawPeer first = dial(CROWD).initialize();
        for (int i = 0; i < 20; i++) {
            dial(CROWD).initialize();
        }

        first.awaitClose(PATIENCE);
        assertThat(slow.connect(HOST)).isEqualTo(Status.SUCCESS);
    }

    @Test
    void aFullServerClosesANewcomerAtOnceAndTakesOneWhenThereIsRoom() throws IOException {
        start(new Limits(2, 2, NEVER, 8));
        RawPeer staying = connected(CROWD);
        RawPeer leaving = connected(OTHER);

        dial(THIRD).awaitClose(PATIENCE);
        assertAlive(staying);
        assertAlive(leaving);

        leaving.close();
        await().atMost(PATIENCE).ignoreExceptions().untilAsserted(() -> connected(THIRD));
    }

    @Test
    void anAddressWithMostOfTheConnectionsMakesWayAndCannotTakeThemBack() throws IOException {
        start(new Limits(4, 4, NEVER, 8));
        List<RawPeer> crowd = List.of(connected(CROWD), connected(CROWD), connected(CROWD), connected(CROWD));

        RawPeer newcomer = dial(OTHER).initialize();
        crowd.getLast().awaitClose(PATIENCE);
        dial(CROWD).awaitClose(PATIENCE);

        assertThat(newcomer.connect(HOST)).isEqualTo(Status.SUCCESS);
        assertAlive(crowd.getFirst());
    }

    @Test
    void oneHostGetsOnlySoManyControllers() throws IOException {
        start(new Limits(8, 8, NEVER, 1));
        connected(CROWD);

        assertThat(dial(CROWD).initialize().connect(HOST)).isEqualTo(Status.CONNECT_CONTROLLER_BUSY);
        assertThat(dial(CROWD).initialize().connect(MANAGER)).isEqualTo(Status.SUCCESS);
    }

    @Test
    void anOversizedCapsuleIsRefusedFromItsHeaderAndItsSocketDoesNotLinger() throws IOException {
        start(new Limits(8, 8, NEVER, 8));
        RawPeer peer = dial(CROWD).initialize();

        peer.write(Fields.allocate(72)
                .u8(0, 0x04)
                .u8(2, 72)
                .u8(3, 72)
                .u32(4, 1L << 31)
                .array());

        assertThat((int) peer.read()[0]).isEqualTo(RawPeer.TERMINATION);
        // Left to itself, the transport would wait 30 s for the peer.
        peer.awaitClose(Duration.ofSeconds(25));
    }

    @Test
    void anOversizedTransferFailsBeforeItsDataIsAskedFor() throws IOException {
        start(Limits.DEFAULT);
        RawPeer peer = connected(CROWD);

        peer.announce(Command.of(Dim.OPCODE), MIB + 4);

        assertThat(peer.completion().status()).isEqualTo(Status.INVALID_FIELD);
        assertAlive(peer);
    }

    @Test
    void peersThatStallInLargeTransfersHoldBoundedMemoryAndDoNotKeepAManagerOut() throws IOException {
        start(Limits.DEFAULT);
        long before = PooledByteBufAllocator.DEFAULT.pinnedDirectMemory();
        var stalled = new ArrayList<RawPeer>();
        for (int i = 0; i < 250; i++) {
            stalled.add(connected(CROWD));
        }
        for (int i = 0; i < stalled.size(); i++) {
            // Half never send the data that they announce, and half never read what they ask for.
            Command command = i % 2 == 0
                    ? Command.of(Dim.OPCODE)
                    : GetLogPage.of(GetLogPage.DISCOVERY, MIB).command();
            for (int id = 0; id < 8; id++) {
                stalled.get(i).announce(command.id(id), MIB);
            }
        }

        var options =
                ConnectOptions.of(HostIdentity.of(MANAGER), HostTls.DISABLED).withKeepAlive(PATIENCE);
        try (Controller manager = Controller.connect(cdc.endpoint(), Nqn.DISCOVERY, options)) {
            List<ZoneMember> members = Collections.nCopies(8000, ZoneMember.host(HOST));
            var group = new ZoneGroup(new ZoneGroupId(MANAGER, "large"), List.of(new Zone("zone", members)));
            assertThat(PooledByteBufAllocator.DEFAULT.pinnedDirectMemory() - before)
                    .isLessThan(128L * MIB);
            new ZoningClient(manager).put(group);
            assertThat(new ZoningClient(manager).get(group.id())).contains(group);
        }
        assertThat(PooledByteBufAllocator.DEFAULT.pinnedDirectMemory() - before).isLessThan(128L * MIB);
        await().atMost(PATIENCE).until(() -> cdc.statistics().connections() < stalled.size());
    }
}
