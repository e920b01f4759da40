package io.weft.operator.plan;

import static io.weft.operator.Yaml.MANAGER;
import static io.weft.operator.Yaml.controller;
import static io.weft.operator.Yaml.deleted;
import static io.weft.operator.Yaml.manifests;
import static io.weft.operator.Yaml.node;
import static io.weft.operator.Yaml.nqn;
import static io.weft.operator.Yaml.resource;
import static io.weft.operator.Yaml.subsystem;
import static io.weft.operator.Yaml.zone;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Zone;
import io.weft.crds.source.Manifests;
import io.weft.nvme.Nqn;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.nvme.zoning.ZoneGroupId;
import io.weft.nvme.zoning.ZoneMember;
import io.weft.nvme.zoning.ZoneProperty;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PlanTest {
    private static final String TLS = "tls: {secretRef: {name: psk}}";

    private Manifests resources;
    private Plan plan;

    private void plan(String... documents) {
        resources = manifests(documents);
        plan = Plan.of(resources, MANAGER, NvmeSubsystem::ports);
    }

    private DesiredFabric fabric() {
        return plan.fabrics().get("main");
    }

    private Set<Nqn> admittedTo(String subsystem) {
        return plan.admittedTo(resources.get(NvmeSubsystem.class, subsystem).orElseThrow());
    }

    private Optional<String> reason(Class<? extends HasMetadata> kind, String name) {
        return plan.problems().with(resources.get(kind, name).orElseThrow()).map(Problem::reason);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            0x01 | name: a
            0x02 | name: a, address: 192.0.2.7
            0x03 | name: a, address: 192.0.2.7, port: 4420
            0x04 | name: a, address: 192.0.2.7, port: 4420, portId: 1
            0x05 | name: a, portId: 1
            0x06 | name: a, portId: 1, addressFamily: IPv4
            0x11 | address: 192.0.2.7
            0x12 | address: 192.0.2.7, port: 4420
            """)
    void eachMemberTypeReachesTheWireAndSelectsItsPort(int type, String member) {
        plan(controller(8009), subsystem("a", TLS), node("n", ""), zone("z", "{name: n}", "{" + member + "}"));

        byte[] wire = new ZoneGroup(
                        new ZoneGroupId(MANAGER, "g"), List.of(fabric().zones().get("z")))
                .encode();
        assertThat(wire[wire.length - ZoneMember.BYTES]).isEqualTo((byte) type);
        assertThat(admittedTo("a")).containsExactly(nqn("n"));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "name: a, address: 192.0.2.8",
                "name: a, portId: 2",
                "name: a, portId: 1, addressFamily: IPv6",
                "address: 192.0.2.7, port: 4421",
                "address: 192.0.2.7, protocol: udp"
            })
    void aMemberThatSelectsNoPortGrantsNoKey(String member) {
        plan(controller(8009), subsystem("a", TLS), node("n", ""), zone("z", "{name: n}", "{" + member + "}"));

        assertThat(admittedTo("a")).isEmpty();
    }

    @Test
    void resolvesSelectorsAndAliases() {
        plan(
                controller(8009),
                subsystem("a", TLS),
                node("db", "tier: db"),
                node("old", "tier: db, retired: 'yes'"),
                node("web", "tier: web"),
                resource("ZoneAlias", "storage", """
                        subsystems: [{name: a}],
                        hosts: [{nodeSelector: {matchLabels: {tier: db}, matchExpressions: [{key: retired, operator: DoesNotExist}]}}]"""),
                zone("z", "{alias: storage}, {name: db}, {nqn: '" + nqn("backup") + "'}", "{alias: storage}"));

        assertThat(fabric().zones().get("z").members())
                .containsExactly(
                        ZoneMember.host(nqn("db")), ZoneMember.host(nqn("backup")), ZoneMember.subsystem(nqn("a")));
        assertThat(admittedTo("a")).containsExactly(nqn("backup"), nqn("db"));
        assertThat(plan.admittedTo(plan.controllers().getFirst()))
                .containsExactlyInAnyOrder(MANAGER, nqn("backup"), nqn("db"), nqn("old"), nqn("web"));
    }

    @Test
    void carriesTheFabricEnforcedProperty() {
        plan(controller(8009), resource("Zone", "z", "discoveryController: main, fabricEnforced: true"));

        assertThat(fabric().zones().get("z").properties()).containsExactly(ZoneProperty.FABRIC_ENFORCED);
    }

    @Test
    void aMissingMemberIsReportedAndCutsNoOneElseOff() {
        plan(
                controller(8009),
                subsystem("a", TLS),
                node("n", ""),
                zone("z", "{name: n}, {alias: gone}", "{name: a}"),
                zone("y", "{name: n}", "{name: typo}"));

        assertThat(reason(Zone.class, "z")).contains("AliasNotFound");
        assertThat(reason(Zone.class, "y")).contains("SubsystemNotFound");
        assertThat(admittedTo("a")).containsExactly(nqn("n"));
    }

    @Test
    void anAddressAloneEarnsNoKey() {
        plan(
                controller(8009),
                subsystem("secure", TLS),
                subsystem("plain", ""),
                node("n", ""),
                zone("z", "{address: 192.0.2.50}", "{name: secure}, {name: plain}"));

        assertThat(admittedTo("plain")).containsExactly(nqn("n"));
        assertThat(admittedTo("secure")).isEmpty();
    }

    @Test
    void theProvisionerReachesEverySubsystemAndEveryNodeReachesOneWithoutACdc() {
        plan(
                controller(8009),
                subsystem("zoned", TLS),
                subsystem("direct", TLS).replace("discoveryController: main,", ""),
                node("n", ""),
                node(NvmeHost.PROVISIONER, ""));

        assertThat(admittedTo("zoned")).containsExactly(nqn(NvmeHost.PROVISIONER));
        assertThat(admittedTo("direct")).containsExactly(nqn("n"), nqn(NvmeHost.PROVISIONER));
        assertThat(fabric().ports()).containsOnlyKeys(nqn("zoned"));
    }

    @Test
    void aNodeCannotPassForTheOperator() {
        plan(controller(8009), node("manager", ""));

        assertThat(reason(NvmeHost.class, "manager")).contains(Problem.DUPLICATE_IDENTITY);
        assertThat(plan.hosts()).isEmpty();
    }

    @Test
    void ofTwoSubsystemsWithOneNqnTheOlderStands() {
        String newer = subsystem("b", "").replace("name: b}", "name: a, creationTimestamp: '2026-02-01T00:00:00Z'}");
        String older = subsystem("b", "").replace("name: b}", "name: b, creationTimestamp: '2026-01-01T00:00:00Z'}");
        plan(controller(8009), newer, older);

        assertThat(plan.subsystems()).extracting(NvmeSubsystem::name).containsExactly("b");
        assertThat(reason(NvmeSubsystem.class, "a")).contains("DuplicateNqn");
    }

    @Test
    void whatIsBeingDeletedStaysInForceOnlyWhileItIsInUse() {
        plan(
                deleted(controller(8009)),
                deleted(subsystem("used", "")),
                deleted(subsystem("idle", "")),
                deleted(zone("z", "", "")),
                resource(
                        "NvmeVolume",
                        "v",
                        "subsystem: used, type: Volume, phase: Ready, capacityBytes: 512, blockSize: 512"));

        assertThat(fabric().ports()).containsOnlyKeys(nqn("used"));
        assertThat(fabric().zones()).isEmpty();
        assertThat(reason(NvmeSubsystem.class, "used")).contains(Problem.IN_USE);
        assertThat(reason(DiscoveryController.class, "main")).contains(Problem.IN_USE);
    }
}
