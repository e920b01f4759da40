package io.weft.csi.provision;

import static io.weft.csi.provision.Array.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.crds.NvmeSubsystem;
import io.weft.crds.NvmeVolume.Spec;
import io.weft.crds.VolumeHandle;
import io.weft.crds.source.Manifests;
import io.weft.csi.DriverOptions;
import io.weft.csi.host.Host;
import io.weft.csi.host.ManifestMembership;
import io.weft.csi.host.Self;
import io.weft.csi.provision.internal.GroupId;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.keys.NodeKeyPair;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/// Kills the controller before each of its writes in turn, to the ledger or to the target, and lets a new one go on.
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class CrashTest {
    private static final Self SELF =
            new Self("controller", HostIdentity.of(DriverOptions.PROVISIONER_NQN), NodeKeyPair.generate());
    private static final Size SIZE = new Size(MIB, MIB);

    enum Way {
        WEFT,
        /// A target that chooses the new namespace's name.
        STANDARD,
        POOL,
        CLONE,
        SNAPSHOT
    }

    private interface Job {
        void run(Provisioning controller) throws IOException;
    }

    private Path records;
    private Array array;
    private NvmeSubsystem subsystem;
    private VolumeHandle bystander;
    private VolumeHandle pooled;
    private int namespacesBefore;

    @BeforeAll
    void start(@TempDir Path folder) throws IOException {
        records = folder.resolve("volumes");
        array = new Array(folder.resolve("target"));
        bystander = array.add(1);
        array.write(bystander, "not Weft's");
        pooled = array.add(1);
        // All that tells this one from a namespace left by a crash is that it was there before.
        array.admin().create(MIB, 4096);
        namespacesBefore = array.count();
    }

    @AfterAll
    void stop() {
        array.close();
    }

    @ParameterizedTest
    @EnumSource
    void aCreateThatIsRetriedGivesOneVolume(Way way) throws Exception {
        int step = 0;
        while (killedAt(step, way, controller -> create(controller, way, "pvc"))) {
            afterRestart(way, controller -> {
                Entry entry = create(controller, way, "pvc");

                assertThat(controller.list()).containsExactly(entry);
                assertThat(array.count()).isEqualTo(namespacesBefore + (way == Way.POOL ? 0 : 1));
                if (way != Way.SNAPSHOT) {
                    assertThat(array.read(entry.handle())).isEqualTo(way == Way.CLONE ? "not Weft's" : "");
                }
            });
            deleteEverything(way);
            step++;
        }
        deleteEverything(way);
        assertThat(step).as("steps").isGreaterThanOrEqualTo(3);
    }

    @ParameterizedTest
    @EnumSource
    void aCreateThatNobodyRetriesIsUndone(Way way) throws Exception {
        int step = 0;
        while (killedAt(step, way, controller -> create(controller, way, "pvc"))) {
            afterRestart(way, controller -> controller.sweep(Instant.MAX));

            assertAllIsAsBefore();
            step++;
        }
        deleteEverything(way);
        assertThat(step).as("steps").isGreaterThanOrEqualTo(3);
    }

    @ParameterizedTest
    @EnumSource(names = {"WEFT", "STANDARD"})
    void anotherClaimBetweenTheCrashAndTheRetryGetsAnotherNamespace(Way way) throws Exception {
        int step = 0;
        while (killedAt(step, way, controller -> create(controller, way, "first"))) {
            afterRestart(way, controller -> {
                VolumeHandle second = create(controller, way, "second").handle();
                array.write(second, "second");

                assertThat(create(controller, way, "first").handle()).isNotEqualTo(second);
                assertThat(array.read(second)).isEqualTo("second");
                assertThat(array.count()).isEqualTo(namespacesBefore + 2);
            });
            deleteEverything(way);
            step++;
        }
        deleteEverything(way);
        assertThat(step).as("steps").isGreaterThanOrEqualTo(3);
    }

    @ParameterizedTest
    @EnumSource(names = {"WEFT", "STANDARD", "POOL"})
    void aDeleteThatIsRetriedLeavesNothingThoughADeadNodeHoldsTheVolume(Way way) throws Exception {
        int step = 0;
        for (boolean killed = true; killed; step++) {
            afterRestart(way, controller -> create(controller, way, "pvc"));
            VolumeHandle volume = new FileLedger(records).list().getFirst().handle();
            array.reserve(volume);
            array.write(volume, "private");

            killed = killedAt(step, way, controller -> controller.delete(volume, false));
            if (way == Way.POOL && killed) {
                afterRestart(
                        way,
                        controller -> assertThatThrownBy(() -> create(controller, way, "next"))
                                .hasMessageContaining("no free namespace"));
            }
            afterRestart(way, controller -> controller.delete(volume, false));

            assertAllIsAsBefore();
        }
        assertThat(step).as("steps").isGreaterThan(3);
    }

    @Test
    void aStrangersNamespaceThatAppearsDuringTheCrashIsNeitherTakenNorDeleted() throws Exception {
        assertThat(killedAt(1, Way.STANDARD, controller -> create(controller, Way.STANDARD, "pvc")))
                .isTrue();
        VolumeHandle theirs = array.add(1);
        array.write(theirs, "theirs");
        int nsid = array.admin().find(Target.idOf(theirs)).orElseThrow().nsid();
        array.admin().detach(nsid);

        afterRestart(
                Way.STANDARD,
                controller -> controller.delete(
                        create(controller, Way.STANDARD, "pvc").handle(), false));

        array.admin().attach(nsid);
        assertThat(array.read(theirs)).isEqualTo("theirs");
        array.admin().delete(nsid);
        assertAllIsAsBefore();
    }

    private Entry create(Provisioning controller, Way way, String name) throws IOException {
        Optional<VolumeHandle> source = Optional.of(bystander).filter(_ -> way == Way.CLONE || way == Way.SNAPSHOT);
        return controller.create(subsystem, new Order(name, way == Way.SNAPSHOT, SIZE, Optional.empty(), source));
    }

    private void deleteEverything(Way way) throws IOException {
        afterRestart(way, controller -> {
            for (Entry entry : controller.list()) {
                controller.delete(entry.handle(), entry.isSnapshot());
            }
        });
        assertAllIsAsBefore();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aGroupSnapshotThatIsCutShortIsFinishedByARetryOrUndoneAsAWhole(boolean retried) throws Exception {
        GroupId group = GroupId.named("group");
        Job create = controller -> controller.groups().create(group, List.of(bystander, pooled));
        Job delete = controller -> controller.groups().delete(group, List.of());
        int step = 0;
        for (; killedAt(step, Way.SNAPSHOT, create); step++) {
            if (retried) {
                afterRestart(Way.SNAPSHOT, create);
                afterRestart(
                        Way.SNAPSHOT,
                        controller -> assertThat(controller.groups().find(group, List.of()))
                                .hasSize(2));
                assertThat(array.count()).isEqualTo(namespacesBefore + 2);
                var _ = killedAt(step, Way.SNAPSHOT, delete);
            }
            afterRestart(Way.SNAPSHOT, retried ? delete : controller -> controller.sweep(Instant.MAX));
            assertAllIsAsBefore();
        }
        afterRestart(Way.SNAPSHOT, delete);
        assertThat(step).as("steps").isEqualTo(5);
    }

    private void assertAllIsAsBefore() throws IOException {
        assertThat(new FileLedger(records).list()).isEmpty();
        assertThat(array.count()).isEqualTo(namespacesBefore);
        assertThat(array.read(bystander)).isEqualTo("not Weft's");
        assertThat(array.read(pooled)).isEmpty();
    }

    private void afterRestart(Way way, Job job) throws IOException {
        try (var wire = new Wire(array.endpoint(), way == Way.STANDARD)) {
            job.run(controller(way, wire, new FileLedger(records)));
        }
    }

    /// Lets the job make `writes` writes and no more. False if it needed no more.
    private boolean killedAt(int writes, Way way, Job job) throws Exception {
        var left = new AtomicInteger(writes);
        var killed = new CompletableFuture<Boolean>();
        BooleanSupplier alive = () -> {
            if (left.getAndDecrement() <= 0) {
                killed.complete(true);
            }
            return !killed.isDone();
        };
        try (var wire = new Wire(array.endpoint(), way == Way.STANDARD)) {
            wire.guardChanges(alive);
            Provisioning controller = controller(way, wire, new MortalLedger(new FileLedger(records), alive));
            Thread victim = Thread.startVirtualThread(() -> {
                try {
                    job.run(controller);
                    killed.complete(false);
                } catch (IOException | RuntimeException e) {
                    killed.completeExceptionally(e);
                }
            });
            boolean result = killed.get();
            victim.interrupt();
            victim.join();
            return result;
        }
    }

    private Provisioning controller(Way way, Wire wire, Ledger ledger) {
        String pool = way == Way.POOL ? "[{id: " + pooled.namespaceId() + ", existingData: Wipe}]" : "[]";
        Manifests manifests = Manifests.parse(Array.manifest(wire.port(), pool), "the test");
        subsystem = manifests.list(NvmeSubsystem.class).getFirst();
        return new Provisioning(new Host(SELF, manifests, new ManifestMembership(manifests, SELF)), ledger);
    }

    private record MortalLedger(Ledger ledger, BooleanSupplier alive) implements Ledger {
        private Ledger ifAlive() throws IOException {
            if (!alive.getAsBoolean()) {
                throw new IOException("killed");
            }
            return ledger;
        }

        @Override
        public Optional<Entry> get(String name) throws IOException {
            return ledger.get(name);
        }

        @Override
        public List<Entry> list() throws IOException {
            return ledger.list();
        }

        @Override
        public List<Entry> holders(VolumeHandle handle) throws IOException {
            return ledger.holders(handle);
        }

        @Override
        public Entry add(String name, Spec spec) throws IOException {
            return ifAlive().add(name, spec);
        }

        @Override
        public Entry update(Entry entry, Spec spec) throws IOException {
            return ifAlive().update(entry, spec);
        }

        @Override
        public void remove(Entry entry) throws IOException {
            ifAlive().remove(entry);
        }
    }
}
