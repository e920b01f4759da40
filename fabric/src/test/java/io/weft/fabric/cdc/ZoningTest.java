package io.weft.fabric.cdc;

import static io.weft.fabric.cdc.Names.ALICE;
import static io.weft.fabric.cdc.Names.ARRAY;
import static io.weft.fabric.cdc.Names.BOB;
import static io.weft.fabric.cdc.Names.DDC;
import static io.weft.fabric.cdc.Names.MANAGER;
import static io.weft.fabric.cdc.Names.OTHER_DDC;
import static io.weft.fabric.cdc.Names.OTHER_MANAGER;
import static io.weft.fabric.cdc.Names.TAPE;
import static io.weft.fabric.cdc.Names.assertRefused;
import static io.weft.fabric.cdc.Names.group;
import static io.weft.fabric.cdc.Names.host;
import static io.weft.fabric.cdc.Names.nqn;
import static io.weft.fabric.cdc.Names.port;
import static io.weft.fabric.cdc.Names.zone;
import static io.weft.nvme.discovery.DiscoveryStatus.INSUFFICIENT_RESOURCES;
import static io.weft.nvme.zoning.ZoningLookup.Operation.ADD_OR_REPLACE;
import static io.weft.nvme.zoning.ZoningLookup.Operation.GET;
import static io.weft.nvme.zoning.ZoningLookup.Operation.REMOVE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.discovery.DiscoveryLog;
import io.weft.nvme.discovery.LogKind;
import io.weft.nvme.wire.Status;
import io.weft.nvme.zoning.IpProtocol;
import io.weft.nvme.zoning.Role;
import io.weft.nvme.zoning.Zone;
import io.weft.nvme.zoning.ZoneAlias;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoningLookup;
import io.weft.nvme.zoning.ZoningStatus;
import io.weft.nvme.zoning.ZoningTransfer;
import java.io.IOException;
import java.net.InetAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

class ZoningTest extends ServiceFixture {
    private static final DiscoveryEntry PORT = port(ARRAY, "192.0.2.1", 1);
    private static final ZoneGroup FOR_ALICE = group(MANAGER, zone("db", ALICE, ARRAY));
    private static final ZoneGroup FOR_BOB = group(MANAGER, zone("db", BOB, ARRAY));
    private static final ZoneGroupId ID = FOR_ALICE.id();

    private List<ZoneGroup> active() {
        return service.snapshot().active().stream().map(ActiveGroup::group).toList();
    }

    @Test
    void aGroupTakesEffectWithItsLastFragmentAndOthersComeInAnyOrder() throws IOException {
        manager.register(PORT);
        Peer alice = connect(ALICE);
        byte[] body = FOR_ALICE.encode();
        int key = manager.lookUp(ADD_OR_REPLACE, ID);

        manager.sendFragment(key, body, 400, 800, false);
        manager.sendFragment(key, body, 0, 400, false);
        assertThat(alice.ports()).isEmpty();

        manager.sendFragment(key, body, 800, body.length, true);
        assertThat(alice.ports()).containsExactly(PORT);
    }

    @Test
    void aGroupWithAHoleOrAFaultLeavesTheOldOneAndNoLock() throws IOException {
        manager.put(FOR_ALICE);
        Peer second = connect(MANAGER);
        byte[] body = FOR_BOB.encode();

        int key = manager.lookUp(ADD_OR_REPLACE, ID);
        assertRefused(Status.INVALID_FIELD, () -> manager.sendFragment(key, body, 4, body.length, true));
        second.lookUp(ADD_OR_REPLACE, ID);
        assertThatThrownBy(() -> second.sendFragment(key, body, 0, 512, true)).hasMessageContaining("cut short");

        assertThat(manager.lookUp(GET, ID)).isEqualTo(key);
        assertThat(active()).containsExactly(FOR_ALICE);
    }

    @Test
    void aLockKeepsOthersOutForThirtySecondsAndThenDropsItsFragments() throws IOException {
        manager.put(FOR_ALICE);
        Peer second = connect(MANAGER);
        byte[] body = FOR_BOB.encode();
        int key = manager.lookUp(ADD_OR_REPLACE, ID);

        pass(Duration.ofMillis(29_999));
        manager.sendFragment(key, body, 0, 256, false);
        for (ZoningLookup.Operation operation : ZoningLookup.Operation.values()) {
            assertRefused(ZoningStatus.LOCKED, () -> second.lookUp(operation, ID));
        }
        assertRefused(ZoningStatus.LOCKED, () -> second.receive(key, 0, 4));
        assertRefused(ZoningStatus.LOCKED, () -> second.sendFragment(key, body, 256, body.length, true));
        assertRefused(ZoningStatus.LOCKED, () -> service.zoning().deactivate("root", ID, null));

        pass(Duration.ofMillis(1));
        assertRefused(ZoningStatus.NOT_FOUND, () -> manager.sendFragment(key, body, 256, body.length, true));
        assertThat(second.lookUp(GET, ID)).isEqualTo(key);
        assertThat(active()).containsExactly(FOR_ALICE);
    }

    @Test
    void aLockEndsWithItsConnectionAndLeavesNoEmptyGroup() throws IOException {
        manager.lookUp(ADD_OR_REPLACE, ID);
        manager.close();

        assertRefused(ZoningStatus.NOT_FOUND, () -> connect(MANAGER).lookUp(GET, ID));
    }

    @Test
    void aKeyLastsAsLongAsItsGroupAndGenerationsCountReplacements() throws IOException {
        int key = manager.put(FOR_ALICE);
        restart(options -> options);
        assertThat(manager.put(FOR_BOB)).isEqualTo(key);
        assertThat(manager.receive(key, 0, 4).data().generation()).isEqualTo(2);

        manager.lookUp(REMOVE, ID);
        assertRefused(ZoningStatus.NOT_FOUND, () -> manager.lookUp(REMOVE, ID));
        restart(options -> options);

        assertThat(manager.put(FOR_ALICE)).isNotEqualTo(key);
        assertRefused(ZoningStatus.NOT_FOUND, () -> manager.receive(key, 0, 4));
        assertThat(new ActiveGroup(key, 0xffff_ffffL, FOR_ALICE)
                        .replacedBy(FOR_BOB)
                        .generation())
                .isOne();
    }

    @Test
    void aGroupIsReceivedInFragmentsUpToItsEnd() throws IOException {
        int key = manager.put(FOR_ALICE);
        byte[] body = FOR_ALICE.encode();

        assertThat(manager.receive(key, 0, body.length - 4).last()).isFalse();
        assertThat(manager.receive(key, 0, body.length).last()).isTrue();
        assertThat(manager.receive(key, 256, 4096).data().fragment())
                .isEqualTo(Arrays.copyOfRange(body, 256, body.length));
        assertRefused(Status.INVALID_FIELD, () -> manager.receive(key, body.length + 4, 4));
    }

    @Test
    void onlyManagersZoneAndOnlyTheirOwnGroups() throws IOException {
        int key = manager.put(FOR_ALICE);
        Peer other = connect(OTHER_MANAGER);

        assertRefused(Status.OPERATION_DENIED, () -> connect(ALICE).put(group(ALICE)));
        assertRefused(Status.OPERATION_DENIED, () -> connect(DDC).put(group(DDC)));
        for (ZoningLookup.Operation operation : ZoningLookup.Operation.values()) {
            assertRefused(ZoningStatus.ORIGINATOR_INVALID, () -> other.lookUp(operation, ID));
        }
        byte[] forged = FOR_BOB.encode();
        assertRefused(ZoningStatus.NOT_FOUND, () -> other.receive(key, 0, 4096));
        assertRefused(ZoningStatus.NOT_FOUND, () -> other.sendFragment(key, forged, 0, forged.length, true));
        int ownKey = other.lookUp(ADD_OR_REPLACE, new ZoneGroupId(OTHER_MANAGER, "main"));
        assertRefused(
                ZoningStatus.ORIGINATOR_INVALID, () -> other.sendFragment(ownKey, forged, 0, forged.length, true));
        int misnamed = manager.lookUp(ADD_OR_REPLACE, new ZoneGroupId(MANAGER, "another"));
        assertThatThrownBy(() -> manager.sendFragment(misnamed, forged, 0, forged.length, true))
                .hasMessageContaining("under the key of another");

        assertThat(active()).containsExactly(FOR_ALICE);
    }

    @Test
    void uploadsAreBoundedInSizeAndNumber() throws IOException {
        int key = manager.lookUp(ADD_OR_REPLACE, ID);
        var beyond = new ZoningTransfer(key, Integer.MAX_VALUE - 3, 4, false);
        assertRefused(INSUFFICIENT_RESOURCES, () -> service.zoning().send(manager.session, beyond, new byte[4]));

        var keys = new ArrayList<Integer>();
        while (keys.size() < Uploads.MAX_LOCKS) {
            keys.add(manager.lookUp(ADD_OR_REPLACE, new ZoneGroupId(MANAGER, "g" + keys.size())));
        }
        assertRefused(INSUFFICIENT_RESOURCES, () -> manager.lookUp(ADD_OR_REPLACE, ID));

        for (int full : keys.subList(0, 2)) {
            service.zoning()
                    .send(manager.session, new ZoningTransfer(full, ZoneGroup.MAX_BYTES - 4, 4, false), new byte[4]);
        }
        assertRefused(INSUFFICIENT_RESOURCES, () -> manager.sendFragment(keys.get(2), new byte[4], 0, 4, false));
    }

    @Test
    void withZoningOffEveryHostSeesEveryPortAndTheZonesAreKept() throws IOException {
        manager.put(FOR_ALICE);
        restart(options -> options.zoning(false));
        Peer bob = connect(BOB);
        connect(ALICE).register(host(ALICE, "192.0.2.9"));

        manager.register(PORT);
        assertThat(bob.notices()).containsExactly(LogKind.SUBSYSTEMS);
        assertThat(bob.ports()).containsExactly(PORT);
        assertThat(bob.hosts()).isEmpty();
        assertThat(connect(DDC).hosts()).hasSize(1);
        assertRefused(ZoningStatus.DISABLED, () -> manager.lookUp(GET, ID));

        restart(options -> options);
        assertThat(connect(BOB).ports()).isEmpty();
        assertThat(connect(ALICE).ports()).containsExactly(PORT);
    }

    @Test
    void aDdcIsToldWhenItsZoneGainsOrLosesAHostButNotASubsystem() throws IOException {
        Peer ddc = connect(DDC);
        ddc.register(PORT);
        Peer unrelated = connect(OTHER_DDC);
        unrelated.register(port(nqn("unrelated"), "192.0.2.5", 1));

        manager.put(FOR_ALICE);
        assertThat(ddc.notices()).containsExactly(LogKind.SUBSYSTEMS);
        manager.put(FOR_BOB);
        assertThat(ddc.notices()).containsExactly(LogKind.SUBSYSTEMS);
        manager.put(group(
                MANAGER,
                new Zone(
                        "db", List.of(ZoneMember.host(BOB), ZoneMember.subsystem(ARRAY), ZoneMember.subsystem(TAPE)))));
        assertThat(ddc.notices()).isEmpty();
        manager.lookUp(REMOVE, ID);
        assertThat(ddc.notices()).containsExactly(LogKind.SUBSYSTEMS);
        assertThat(unrelated.notices()).isEmpty();
    }

    @Test
    void anAddressThatAHostOnlyClaimsGetsItIntoNoZone() throws IOException {
        var byAddress = new ZoneMember.Entity(
                Role.HOST, null, InetAddress.ofLiteral("192.0.2.50"), null, IpProtocol.TCP, null, null);
        manager.register(PORT);
        manager.put(group(MANAGER, new Zone("rack", List.of(byAddress, ZoneMember.subsystem(ARRAY)))));
        Peer alice = connect(ALICE);
        alice.register(host(ALICE, "192.0.2.50"));

        assertThat(alice.ports()).isEmpty();
        assertThat(new Peer(service, BOB, "192.0.2.50").ports()).containsExactly(PORT);
    }

    @Test
    void aConfiguredGroupActsOnlyOnceActivatedAndAsItsAliasesWereThen() throws IOException {
        manager.register(PORT);
        ZoneGroup configured = group(
                service.nqn(), new Zone("db", List.of(new ZoneMember.Alias("hosts"), ZoneMember.subsystem(ARRAY))));
        Function<Nqn, ZoneConfig> aliasing = host ->
                new ZoneConfig(List.of(new ZoneAlias("hosts", List.of(ZoneMember.host(host)))), List.of(configured));

        service.configure("root", aliasing.apply(ALICE));
        assertThat(connect(ALICE).ports()).isEmpty();
        service.zoning().activate("root", configured.id());
        service.configure("root", aliasing.apply(BOB));
        restart(options -> options);
        assertThat(active()).containsExactly(group(service.nqn(), zone("db", ALICE, ARRAY)));

        service.zoning().activate("root", configured.id());
        assertThat(connect(ALICE).ports()).isEmpty();
        assertThat(connect(BOB).ports()).containsExactly(PORT);
    }

    @Test
    void aManagerMayNameOnlyConfiguredAliases() throws IOException {
        ZoneGroup aliased =
                group(MANAGER, new Zone("db", List.of(new ZoneMember.Alias("hosts"), ZoneMember.subsystem(ARRAY))));
        assertThatThrownBy(() -> manager.put(aliased)).hasMessageContaining("'hosts', which is not configured");

        service.configure(
                "root", new ZoneConfig(List.of(new ZoneAlias("hosts", List.of(ZoneMember.host(BOB)))), List.of()));
        manager.put(aliased);

        assertThat(active()).containsExactly(FOR_BOB);
    }

    @Test
    void aHostNeverSeesOneGenerationWithTwoContents() throws IOException {
        manager.put(FOR_ALICE);
        Peer ddc = connect(DDC);
        ddc.register(PORT);
        ddc.close();
        connect(DDC);
        DiscoveryLog before = connect(ALICE).log(LogKind.SUBSYSTEMS);

        restart(options -> options);

        DiscoveryLog after = connect(ALICE).log(LogKind.SUBSYSTEMS);
        assertThat(after.entries()).isNotEqualTo(before.entries());
        assertThat(after.generation()).isGreaterThan(before.generation());
    }
}
