package io.weft.operator.cluster;

import static io.weft.operator.Yaml.MANAGER;
import static io.weft.operator.Yaml.controller;
import static io.weft.operator.Yaml.nqn;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.PersistentVolume;
import io.fabric8.kubernetes.api.model.Secret;
import io.weft.crds.Condition;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.crds.source.Resources;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.tls.ControllerTls;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Finalizers, statuses and the schedule of rotations.
class PassesTest {
    @AutoClose
    private final Bench bench = new Bench();

    @BeforeEach
    void oneNodeUsesOneSubsystem() {
        bench.addSubsystem("rotateEvery: 720h");
        bench.join("one");
        bench.uses("one", 1);
    }

    private Condition keysCurrent() {
        return bench.condition(NvmeSubsystem.class, "a", Condition.KEYS_CURRENT);
    }

    @Test
    void aSubsystemOutlastsItsVolumesAndItsSecretsOutlastIt() {
        bench.create(PersistentVolume.class, """
                {apiVersion: v1, kind: PersistentVolume, metadata: {name: data},
                 spec: {csi: {driver: nvmeof.weft.io, volumeHandle: '%s'}}}""".formatted(
                        VolumeHandle.of(nqn("a"), UUID.randomUUID().toString())));
        bench.delete(NvmeSubsystem.class, "a");
        bench.delete(Secret.class, "psk");
        bench.settle();
        assertThat(bench.condition(NvmeSubsystem.class, "a", Condition.READY).reason())
                .isEqualTo("InUse");
        assertThat(bench.secretNames()).hasSize(3);
        assertThat(bench.keysOf("one")).hasSize(1);

        bench.delete(PersistentVolume.class, "data");
        bench.settle();

        assertThat(bench.api.list(NvmeSubsystem.class)).isEmpty();
        assertThat(bench.secretNames()).isEmpty();
        assertThat(bench.keysOf("one")).isEmpty();
    }

    @Test
    void aFinalizerThatAnotherWriterHasJustAddedStays() {
        bench.delete(NvmeSubsystem.class, "a");
        Resources stale = bench.api.frozen();
        var both = List.of("nvmeof.weft.io/protection", "example.com/hold");
        bench.patch(NvmeSubsystem.class, "a", Map.of("metadata", Map.of("finalizers", both)));

        bench.pass(stale);
        bench.settle();

        assertThat(bench.subsystem().getFinalizers()).containsExactly("example.com/hold");
        assertThat(bench.secretNames()).containsExactly("psk");
    }

    @Test
    void turningKeysOffDeletesOnlyTheOperatorsSecrets() {
        bench.patch(NvmeSubsystem.class, "a", Map.of("spec", Map.of("tls", Map.of("mode", "Disabled"))));
        bench.settle();

        assertThat(bench.secretNames()).containsExactly("psk");
        assertThat(bench.get(Secret.class, "psk").getFinalizers()).isEmpty();
        assertThat(bench.subsystem().getMetadata().getAnnotations()).isEmpty();
    }

    @Test
    void rotateEveryFiresOnTimeAndCountsFromTheNewKey() {
        bench.elapse(Duration.ofHours(719));
        assertThat(bench.pass(bench.api)).isEqualTo(Duration.ofHours(1));
        assertThat(bench.keys().accepted()).containsExactly(1L);

        bench.elapse(Duration.ofHours(1));
        assertThat(bench.keys().accepted()).containsExactly(1L, 2L);
        assertThat(bench.pass(bench.api)).as("in mid-rotation").isEqualTo(Bench.RESYNC);

        bench.elapse(Duration.ofHours(20));
        bench.uses("one", 2);
        assertThat(bench.pass(bench.api)).isEqualTo(Duration.ofHours(700));
        assertThat(bench.targetLines()).containsExactly(bench.keysOf("one").get(2L));
    }

    @Test
    void aConditionKeepsItsTimeUntilItsStatusChangesAndEachNewReasonIsOneEvent() {
        bench.elapse(Duration.ofHours(1));
        assertThat(keysCurrent().lastTransitionTime()).isEqualTo("2026-01-01T00:00:00Z");

        bench.editKey();
        bench.elapse(Duration.ofHours(1));
        bench.uses("one", 1, 2);
        assertThat(keysCurrent().lastTransitionTime()).isEqualTo("2026-01-01T01:00:00Z");

        bench.uses("one", 2);
        assertThat(bench.api.events)
                .extracting(event -> event.getReason() + " " + event.getLastTimestamp())
                .containsExactly(
                        "NewKeyUnproven 2026-01-01T01:00:00Z",
                        "Rotating 2026-01-01T02:00:00Z",
                        "Current 2026-01-01T02:00:00Z");
    }

    @Test
    void aControllerThatWasFilledUnderAnotherNqnSaysSo(@TempDir Path state) throws IOException {
        try (Cdc cdc = Cdc.start(new CdcOptions(state, ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .manager(MANAGER))) {
            bench.create(DiscoveryController.class, controller(cdc.endpoint().port()));
            bench.settle();

            bench.restart(nqn("restored"));
            bench.settle();
            assertThat(bench.condition(DiscoveryController.class, "main", Managers.CONDITION)
                            .reason())
                    .isEqualTo("ManagerChanged");
            assertThat(bench.get(DiscoveryController.class, "main")
                            .getMetadata()
                            .getAnnotations())
                    .containsEntry(Managers.ANNOTATION, MANAGER.value());

            bench.restart(MANAGER);
            bench.settle();
            assertThat(bench.get(DiscoveryController.class, "main").status().condition(Managers.CONDITION))
                    .isEmpty();
        }
    }
}
