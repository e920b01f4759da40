package io.weft.operator.cluster;

import static io.weft.operator.Yaml.MANAGER;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Secret;
import io.weft.crds.Condition;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/// The operator is running throughout, and comes to rest after each object.
class RestoreTest {
    private static final String RING = "weft-subsystem-a-ring";
    private static final String KEYS = "weft-subsystem-a-keys";

    @AutoClose
    private final Bench lost = new Bench();

    @AutoClose
    private final Bench empty = lost.successor();

    @BeforeEach
    void runACluster() {
        lost.addSubsystem("rotateEvery: 1h");
        lost.join("one", "two");
    }

    static Stream<List<String>> orders() {
        return permutations(List.of("a", "psk", RING, KEYS));
    }

    private static Stream<List<String>> permutations(List<String> items) {
        if (items.isEmpty()) {
            return Stream.of(List.of());
        }
        return items.stream().flatMap(first -> {
            var rest = new ArrayList<>(items);
            rest.remove(first);
            return permutations(rest)
                    .map(tail -> Stream.concat(Stream.of(first), tail.stream()).toList());
        });
    }

    private HasMetadata saved(String name) {
        return ImitatedApi.saved(name.equals("a") ? lost.subsystem() : lost.get(Secret.class, name));
    }

    /// Passes over what exists, as Velero does.
    private void restore(List<String> names) {
        for (String name : names) {
            HasMetadata saved = saved(name);
            if (empty.api.get(saved.getClass(), name).isEmpty()) {
                empty.api.store(saved);
            }
            empty.settle();
        }
    }

    private void assertKeysSurvive() {
        Collection<String> held = empty.keysOf("one").values();
        assertThat(held).containsAll(lost.keysOf("one").values());
        assertThat(empty.targetLines()).containsAll(held);
        assertThat(empty.secret("psk", "psk")).isEqualTo(lost.secret("psk", "psk"));
    }

    @ParameterizedTest
    @MethodSource("orders")
    void theKeySurvivesInAnyOrderAndNoOtherIsMade(List<String> order) {
        empty.join("one");

        restore(order);

        assertKeysSurvive();
        assertThat(empty.keys().accepted()).hasSize(1);
    }

    @ParameterizedTest
    @MethodSource("orders")
    void soDoBothKeysOfARotation(List<String> order) {
        lost.editKey();
        empty.join("one");

        restore(order);

        assertKeysSurvive();
        assertThat(empty.keys().accepted()).containsExactly(1L, 2L);
    }

    /// The chart was installed first and made keys of its own, and the restore overwrites what exists.
    @ParameterizedTest
    @MethodSource("orders")
    void keysThatArriveOverGeneratedOnesReachTheHosts(List<String> order) {
        lost.editKey();
        empty.addSubsystem("");
        empty.join("one");
        empty.uses("one", 1);
        String inUse = empty.keysOf("one").get(1L);

        order.forEach(name -> {
            overwrite(name);
            empty.settle();
        });

        assertKeysSurvive();
        assertThat(empty.keysOf("one")).containsEntry(1L, inUse);
    }

    @Test
    void theyDoThatEvenIfTheOperatorWasDownMeanwhile() {
        empty.addSubsystem("");
        empty.join("one");

        List.of("psk", RING, KEYS).forEach(this::overwrite);
        empty.restart(MANAGER);
        empty.settle();

        assertKeysSurvive();
    }

    private void overwrite(String name) {
        HasMetadata saved = saved(name);
        HasMetadata present = empty.get(saved.getClass(), name);
        saved.getMetadata().setUid(present.getMetadata().getUid());
        saved.getMetadata().setGeneration(present.getMetadata().getGeneration());
        saved.getMetadata().setResourceVersion(present.getMetadata().getResourceVersion());
        saved.getMetadata().setCreationTimestamp(present.getMetadata().getCreationTimestamp());
        if (saved instanceof NvmeSubsystem subsystem) {
            subsystem.setStatus(empty.subsystem().getStatus());
        }
        empty.api.store(saved);
    }

    @Test
    void anOldKeyIsNotRetiredBeforeItsHostsHaveHadTimeToReturn() {
        lost.editKey();
        restore(List.of("psk", RING, "a"));
        empty.join("one");

        empty.uses("one", 2);
        empty.elapse(Lineage.RESTORE.minusSeconds(1));
        assertThat(empty.keys().accepted()).containsExactly(1L, 2L);

        empty.elapse(Duration.ofSeconds(1));
        assertThat(empty.keys().accepted()).doesNotContain(1L);
    }

    @Test
    void aResourceWhoseSecretsNeverComeSaysHowToGoOn() {
        restore(List.of("a"));
        empty.elapse(Duration.ofDays(30));

        Condition ready = empty.condition(NvmeSubsystem.class, "a", Condition.READY);
        assertThat(ready.reason()).isEqualTo("KeysAwaited");
        assertThat(ready.message()).contains(RING, Lineage.ANNOTATION);
        assertThat(empty.secretNames()).isEmpty();

        empty.annotate(NvmeSubsystem.class, "a", Lineage.ANNOTATION, null);
        empty.settle();
        assertThat(empty.secretNames()).containsExactly("psk", KEYS, RING);
    }

    @Test
    void aKeysSecretThatNeverComesIsMadeAgainFromTheRing() {
        restore(List.of(RING, "a"));
        empty.patch(NvmeSubsystem.class, "a", Map.of("spec", Map.of("tls", Map.of("rotateEvery", "720h"))));
        assertThat(empty.secretNames()).doesNotContain("psk");

        empty.elapse(Lineage.RESTORE);

        assertThat(empty.secret("psk", "psk")).isEqualTo(lost.secret("psk", "psk"));
    }

    @Test
    void theRingOfAnEarlierReleaseKeepsItsNumbers() {
        lost.editKey();
        List<NvmeHost.SealedKey> sealed =
                lost.get(NvmeHost.class, "one").status().keys();
        lost.annotate(NvmeSubsystem.class, "a", Lineage.ANNOTATION, null);
        lost.annotate(Secret.class, RING, "nvmeof.weft.io/stamp", null);
        Map<String, String> ring = lost.get(Secret.class, RING).getData();

        lost.restart(MANAGER);
        lost.settle();

        assertThat(lost.get(Secret.class, RING).getData()).isEqualTo(ring);
        assertThat(lost.get(NvmeHost.class, "one").status().keys()).isEqualTo(sealed);
    }
}
