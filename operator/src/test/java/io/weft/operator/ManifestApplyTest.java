package io.weft.operator;

import static io.weft.operator.Yaml.MANAGER;
import static io.weft.operator.Yaml.controller;
import static io.weft.operator.Yaml.manifests;
import static io.weft.operator.Yaml.node;
import static io.weft.operator.Yaml.nqn;
import static io.weft.operator.Yaml.secret;
import static io.weft.operator.Yaml.subsystem;
import static io.weft.operator.Yaml.zone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.crds.NvmeSubsystem;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.DiscoveryClient;
import io.weft.nvme.discovery.DiscoveryEntry;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.zoning.ZoneGroup;
import io.weft.operator.plan.DesiredFabric;
import io.weft.operator.plan.Plan;
import io.weft.operator.wire.CdcCommands;
import io.weft.operator.wire.CdcConnection;
import io.weft.operator.wire.Change;
import io.weft.operator.wire.Difference;
import io.weft.operator.wire.Ownership;
import io.weft.operator.wire.Refusals;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Against a real CDC, over the wire.
class ManifestApplyTest {
    private static final Nqn OTHER_CLUSTER = nqn("other-cluster");
    private static final String NODES = node("db", "") + "\n---\n" + node("web", "");
    private static final String ZONE = zone("z", "{name: db}", "{name: a}");

    private final ConfiguredKey key = ConfiguredKey.generate();
    private final List<String> warnings = new ArrayList<>();
    private Cdc cdc;
    private String main;

    @BeforeEach
    void start(@TempDir Path state) throws IOException {
        cdc = Cdc.start(new CdcOptions(state, ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key)))
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .manager(MANAGER)
                .manager(OTHER_CLUSTER)
                .capacity(3));
        main = secured(controller(cdc.endpoint().port())) + "\n---\n" + secret("cdc", key.reveal());
    }

    @AfterEach
    void stop() {
        cdc.close();
    }

    private static String secured(String controller) {
        return controller.replace("spec: {", "spec: {tls: {secretRef: {name: cdc}}, ");
    }

    private List<String> apply(Nqn manager, boolean dryRun, String... documents) throws IOException {
        var options = ConnectOptions.of(HostIdentity.of(manager), HostTls.DISABLED);
        return new ManifestApply(manifests(documents), options, dryRun, warnings::add)
                .run().stream()
                        .flatMap(report -> report.changes().stream())
                        .map(Change::toString)
                        .toList();
    }

    private List<String> apply(String... documents) throws IOException {
        return apply(MANAGER, false, documents);
    }

    private ConnectOptions as(Nqn host) {
        return ConnectOptions.of(HostIdentity.of(host), HostTls.required(key));
    }

    private List<DiscoveryEntry> seenBy(String host) throws IOException {
        try (var client = DiscoveryClient.connect(cdc.endpoint(), as(nqn(host)))) {
            return client.subsystems();
        }
    }

    @Test
    void onlyAZonedHostDiscoversTheSubsystemAndASecondRunSendsNothing() throws IOException {
        assertThat(apply(main, NODES, subsystem("a", ""), ZONE))
                .containsExactly("register port " + nqn("a") + " at tcp://192.0.2.7:4420", "add zone z");

        assertThat(seenBy("db")).extracting(DiscoveryEntry::nqn).containsExactly(nqn("a"));
        assertThat(seenBy("web")).isEmpty();
        assertThat(apply(main, NODES, subsystem("a", ""), ZONE)).isEmpty();
    }

    @Test
    void followsEditsAndRemovesWhatHasLeftTheManifests() throws IOException {
        apply(main, NODES, subsystem("a", ""), subsystem("b", ""), ZONE, zone("old", "{name: db}", "{name: b}"));

        apply(main, NODES, subsystem("a", "tls: {secretRef: {name: cdc}}"), zone("z", "{name: web}", "{name: a}"));

        assertThat(seenBy("db")).isEmpty();
        assertThat(seenBy("web")).singleElement().matches(DiscoveryEntry::requiresTls);
        assertThat(apply(main))
                .containsExactly("remove zone z", "deregister port " + nqn("a") + " at tcp://192.0.2.7:4420");
    }

    @Test
    void aDryRunShowsTheChangesAndMakesNone() throws IOException {
        assertThat(apply(MANAGER, true, main, NODES, subsystem("a", ""), ZONE)).hasSize(2);

        assertThat(warnings).isEmpty();
        assertThat(apply(main)).isEmpty();
    }

    @Test
    void aDryRunWithoutTheKeysStillChecksAndSaysWhatItCouldNot() throws IOException {
        assertThat(apply(MANAGER, true, secured(controller(cdc.endpoint().port())), NODES, subsystem("a", ""), ZONE))
                .hasSize(2);

        assertThat(warnings)
                .anyMatch(warning -> warning.contains("Secret 'cdc' does not exist"))
                .anyMatch(warning -> warning.contains("taken to be empty"));
    }

    @Test
    void aMistakeAnywhereMeansThatNothingIsSent() throws IOException {
        assertThatThrownBy(() -> apply(main, subsystem("a", ""), zone("z", "", "{name: typo}")))
                .isInstanceOf(BadInputException.class)
                .hasMessageStartingWith(
                        "test.yaml, document 4 (Zone 'z'): spec.subsystems[0]: there is no NvmeSubsystem 'typo'");
        assertThatThrownBy(() -> apply(main, subsystem("a", "tls: {secretRef: {name: bad}}"), secret("bad", "hunter2")))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("Secret 'bad'")
                .hasMessageNotContaining("hunter2");

        assertThat(apply(main)).isEmpty();
    }

    @Test
    void oneCdcThatCannotBeReadMeansThatNoneIsChanged(@TempDir Path state) throws IOException {
        var stranger = new CdcOptions(state, ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key)))
                .listen(Endpoint.tcp("127.0.0.1", 0));
        try (Cdc second = Cdc.start(stranger)) {
            String both =
                    secured(controller(cdc.endpoint().port(), second.endpoint().port()));

            assertThatThrownBy(() -> apply(both, secret("cdc", key.reveal()), subsystem("a", "")))
                    .hasMessageContaining("--manager")
                    .hasMessageEndingWith("nothing was changed");
        }
        assertThat(apply(main)).isEmpty();
    }

    @Test
    void twoClustersShareACdcAndEvenASubsystem() throws IOException {
        apply(OTHER_CLUSTER, false, main, NODES, subsystem("a", ""), zone("z", "{name: web}", "{name: a}"));
        apply(main, NODES, subsystem("a", ""), ZONE);
        assertThat(seenBy("web")).hasSize(1);

        apply(OTHER_CLUSTER, false, main);

        assertThat(seenBy("web")).isEmpty();
        assertThat(seenBy("db")).hasSize(1);
    }

    @Test
    void aRefusedSubsystemIsReportedAndTheRestGetsThrough() throws IOException {
        assertThatThrownBy(() -> apply(
                        main,
                        NODES,
                        subsystem("a", ""),
                        subsystem("b", ""),
                        subsystem("c", ""),
                        subsystem("d", ""),
                        ZONE))
                .hasMessageContaining("the ports of " + nqn("d") + " were refused");

        assertThat(seenBy("db")).hasSize(1);
    }

    @Test
    void aRefusedZoneDoesNotBlockTheOthersInItsGroup() throws IOException {
        // More zones than there are groups, so that some share one with the bad zone.
        String zones =
                IntStream.range(0, 200).mapToObj(i -> zone("z" + i, "", "")).collect(Collectors.joining("\n---\n"));
        DesiredFabric desired = Plan.of(manifests(main, zones), MANAGER, NvmeSubsystem::ports)
                .fabrics()
                .get("main");

        try (var real = CdcConnection.open(cdc.endpoint(), as(MANAGER))) {
            Refusals refusals = Difference.fromNothing(new Ownership(MANAGER, "main"), desired)
                    .sendTo(refusing("z10", real));

            assertThat(refusals.zones()).containsOnlyKeys("z10");
        }
        assertThat(apply(main, zones)).containsExactly("add zone z10");
    }

    private static CdcCommands refusing(String zone, CdcConnection real) {
        return (CdcCommands) java.lang.reflect.Proxy.newProxyInstance(
                real.getClass().getClassLoader(), real.getClass().getInterfaces(), (_, method, arguments) -> {
                    if (arguments[0] instanceof ZoneGroup group
                            && group.zones().stream().anyMatch(it -> it.name().equals(zone))) {
                        throw new StatusException(io.weft.nvme.wire.Status.INVALID_FIELD, "too large");
                    }
                    return method.invoke(real, arguments);
                });
    }
}
