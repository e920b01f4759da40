package io.weft.operator.cluster;

import static io.weft.operator.Yaml.MANAGER;
import static io.weft.operator.Yaml.nqn;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Secret;
import io.weft.crds.Condition;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.nvme.HostIdentity;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TargetSecretsTest {
    private static final String KEYS = "weft-subsystem-a-keys";

    @AutoClose
    private final Bench bench = new Bench();

    @BeforeEach
    void threeNodesUseOneSubsystem() {
        bench.addSubsystem("");
        bench.join("b", "d", "f");
    }

    private void allow(String count) {
        bench.annotate(NvmeSubsystem.class, "a", Spread.ANNOTATION, count);
        bench.settle();
    }

    private List<String> allLines() {
        return bench.secretNames().stream()
                .filter(name -> name.startsWith(KEYS))
                .flatMap(name -> bench.secret(name, name.substring("weft-subsystem-a-".length()))
                        .lines())
                .toList();
    }

    private void assertEveryHostIsThereOnce() {
        assertThat(allLines())
                .containsExactlyInAnyOrderElementsOf(bench.api.list(NvmeHost.class).stream()
                        .flatMap(host -> bench.keysOf(host.name()).values().stream())
                        .toList());
    }

    private List<String> secretsWrittenBy(Runnable change) {
        bench.api.written.clear();
        change.run();
        bench.settle();
        return bench.api.written.stream()
                .filter(Secret.class::isInstance)
                .map(secret -> secret.getMetadata().getName())
                .toList();
    }

    @Test
    void byDefaultOneSecretHasEveryHostInOrder() {
        bench.join("a", "e");
        bench.delete(Node.class, "d");
        bench.editKey();

        assertThat(bench.secretNames()).containsExactly("psk", KEYS, "weft-subsystem-a-ring");
        assertThat(bench.get(Secret.class, KEYS).getData()).containsOnlyKeys("keys", "dhchap-keys");
        assertThat(bench.targetLines())
                .containsExactlyElementsOf(List.of("a", "b", "e", "f").stream()
                        .flatMap(host -> bench.keysOf(host).values().stream())
                        .toList());
    }

    @Test
    void withMoreSecretsHostsStayWhereTheyAreAndAJoinWritesOnlyTheEmptiest() {
        assertThat(secretsWrittenBy(() -> allow("3"))).isEmpty();

        assertThat(secretsWrittenBy(() -> bench.join("a"))).containsExactly(KEYS + "-1");
        assertThat(secretsWrittenBy(() -> bench.join("c"))).containsExactly(KEYS + "-2");
        assertThat(secretsWrittenBy(() -> bench.restart(MANAGER))).isEmpty();
        assertThat(secretsWrittenBy(() -> bench.delete(Node.class, "a"))).containsExactly(KEYS + "-1");
        bench.editKey();

        assertEveryHostIsThereOnce();
    }

    @Test
    void withFewerAHostIsInItsNewSecretBeforeTheOldOneGoes() {
        allow("2");
        bench.join("a");

        assertThat(secretsWrittenBy(() -> allow(null))).containsExactly(KEYS, KEYS + "-1");

        assertThat(bench.secretNames()).doesNotContain(KEYS + "-1");
        assertEveryHostIsThereOnce();
    }

    @Test
    void aSecretThatIsSpoiltOrDeletedIsWrittenAgain() {
        allow("2");
        bench.join("a");

        String junk = Base64.getEncoder().encodeToString(("\nx\n  \nx " + nqn("b") + " y\n").getBytes(UTF_8));
        bench.patch(Secret.class, KEYS, Map.of("data", Map.of("keys", junk)));
        bench.delete(Secret.class, KEYS + "-1");
        bench.settle();

        assertEveryHostIsThereOnce();
    }

    @Test
    void allOfThemGoWithTheirSubsystemAndNoNeighboursDo() {
        allow("2");
        bench.join("a");
        bench.create(Secret.class, """
                {apiVersion: v1, kind: Secret,
                 metadata: {name: weft-subsystem-a-keys-1-keys, labels: {app.kubernetes.io/managed-by: weft-operator}}}""");

        bench.delete(NvmeSubsystem.class, "a");
        bench.settle();

        assertThat(bench.secretNames()).containsExactly("psk", KEYS + "-1-keys");
    }

    @Test
    void aRotationThatOutgrowsOneSecretWaitsUntilMoreAreAllowed() {
        // Hosts without a public key, which spares the sealing.
        IntStream.range(0, 1500).forEach(i -> {
            var host = HostIdentity.of(nqn("x".repeat(190) + i));
            bench.addNode("n" + i, "");
            bench.api.store(new NvmeHost(
                    "n" + i, new NvmeHost.Spec(host.nqn().value(), host.id().toString(), List.of(), null, List.of())));
        });
        bench.editKey();
        assertThat(bench.keysOf("b"))
                .as("the keys that the target has")
                .isEqualTo(Map.of(1L, bench.targetLines().getFirst()));
        assertThat(bench.condition(NvmeSubsystem.class, "a", Condition.KEYS_CURRENT)
                        .message())
                .contains("would pass 1 MiB", Spread.ANNOTATION);

        assertThat(secretsWrittenBy(() -> allow("2"))).containsExactlyInAnyOrder(KEYS, KEYS + "-1");

        assertThat(allLines())
                .hasSize(2 * 1503)
                .doesNotHaveDuplicates()
                .containsAll(bench.keysOf("b").values());
        assertThat(bench.keysOf("b")).containsOnlyKeys(1L, 2L);
    }

    @ParameterizedTest
    @ValueSource(strings = {"0", "257", "many", ""})
    void aBadCountChangesNothing(String count) {
        assertThat(secretsWrittenBy(() -> allow(count))).isEmpty();

        assertThat(bench.condition(NvmeSubsystem.class, "a", Condition.KEYS_CURRENT)
                        .message())
                .contains("must be a number from 1 to 256");
        assertEveryHostIsThereOnce();
    }
}
