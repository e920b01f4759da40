package io.weft.operator.rotation;

import static io.weft.operator.Yaml.nqn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Tls;
import io.weft.crds.source.Credentials;
import io.weft.crds.source.KeySecret;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.keys.TlsPsk;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class RotationTest {
    private static final Instant START = Instant.parse("2026-01-01T00:00:00Z");
    private static final Nqn HOST = nqn("host");
    private static final Nqn ARRAY = nqn("array");

    private KeyRing ring = KeyRing.EMPTY;
    private Generation wanted;
    private final Usage usage = new Usage(new TreeMap<>(), new TreeSet<>());

    private static Generation generation(long number, TlsKey key, IdentityVersion version) {
        return new Generation(
                number,
                START,
                new Credentials(Optional.of(new KeySecret(List.of(key))), version, Derivation.SPEC, List.of()));
    }

    private static Generation generation(long number, DhchapKeys... keys) {
        return new Generation(
                number, START, new Credentials(Optional.empty(), IdentityVersion.V1, Derivation.SPEC, List.of(keys)));
    }

    private Rotation edit() {
        wanted = generation(
                ring.isEmpty() ? 1 : ring.newest().number() + 1, ConfiguredKey.generate(), IdentityVersion.V1);
        return step(0);
    }

    private Rotation uses(String host, Long... generations) {
        usage.reported().put(host, Set.of(generations));
        return step(0);
    }

    /// Goes through the stored form, as after a restart.
    private Rotation step(long retireBelow) {
        Rotation rotation =
                Rotation.advance(KeyRing.parse(ring.reveal(), "ring"), Optional.ofNullable(wanted), usage, retireBelow);
        ring = rotation.ring();
        return rotation;
    }

    @Test
    void theOldKeyGoesOnlyAfterTheLastHostHasMoved() {
        edit();
        uses("a", 1L);
        uses("b", 1L);

        assertThat(edit().lagging()).containsExactly("a", "b");
        assertThat(uses("a", 2L).lagging()).containsExactly("b");
        assertThat(uses("b", 1L, 2L).unfinished().orElseThrow().message())
                .startsWith("waiting for b to move to generation 2");
        assertThat(ring.numbers()).containsExactly(1L, 2L);

        assertThat(uses("b", 2L).unfinished()).isEmpty();
        assertThat(ring.numbers()).containsExactly(2L);
    }

    @Test
    void anIdleSubsystemKeepsItsWorkingKeyUntilTheNewOneIsSeenToWork() {
        edit();
        edit();

        assertThat(step(0).unfinished().orElseThrow().reason()).isEqualTo(Rotation.UNPROVEN);
        assertThat(uses("a", 99L).ring().numbers()).containsExactly(1L, 2L);
        assertThat(uses("a", 2L).ring().numbers()).containsExactly(2L);
    }

    @Test
    void aSecondEditKeepsEveryKeyThatMayBeTheWorkingOne() {
        edit();
        uses("a", 1L);
        uses("b", 1L);
        edit();
        edit();

        assertThat(uses("a", 2L).ring().numbers()).containsExactly(1L, 2L, 3L);
        assertThat(uses("a", 3L).ring().numbers()).containsExactly(1L, 3L);
        assertThat(uses("b", 3L).ring().numbers()).containsExactly(3L);
    }

    @Test
    void anUnusableSecretChangesNothing() {
        KeyRing working = edit().ring();
        wanted = null;

        assertThat(step(0).ring()).isEqualTo(working);
    }

    @Test
    void aHostThatCannotReportHoldsTheOldKeyUntilAnAdministratorSaysOtherwise() {
        usage.silent().add("backup");
        edit();
        edit();

        assertThat(uses("a", 2L).lagging()).containsExactly("backup");
        assertThat(step(3).ring().numbers()).as("a number past the newest").containsExactly(1L, 2L);
        assertThat(step(2).ring().numbers()).containsExactly(2L);
    }

    @Test
    void theRingStopsGrowingRatherThanDropAKey() {
        IntStream.range(0, Rotation.MAX_GENERATIONS).forEach(_ -> edit());

        assertThat(edit().unfinished().orElseThrow().reason()).isEqualTo("TooManyGenerations");
        assertThat(ring.numbers()).hasSize(Rotation.MAX_GENERATIONS).startsWith(1L);
        assertThat(uses("a", 8L).ring().numbers()).containsExactly(8L, 9L);
    }

    @Test
    void aScheduledRotationWaitsForTheOneBefore() {
        Tls monthly = io.weft.operator.Yaml.manifests(
                        io.weft.operator.Yaml.subsystem("a", "tls: {secretRef: {name: s}, rotateEvery: 720h}"))
                .list(NvmeSubsystem.class)
                .getFirst()
                .tls();

        assertThat(Rotation.nextDue(edit().ring(), monthly)).contains(START.plus(Duration.ofDays(30)));
        assertThat(Rotation.nextDue(edit().ring(), monthly)).isEmpty();
    }

    @Test
    void withVersion0TheNewestKeyComesLastSoThatAKeyringKeepsIt() {
        ConfiguredKey next = ConfiguredKey.generate();
        var both = new KeyRing(List.of(
                generation(10, next, IdentityVersion.V0), generation(9, ConfiguredKey.generate(), IdentityVersion.V0)));

        assertThat(both.psksFor(List.of(HOST), ARRAY).lines())
                .hasSize(2)
                .allMatch(line -> line.startsWith("NVMe0R01 " + HOST + " " + ARRAY))
                .last()
                .isEqualTo(next.retain(HOST).tlsPsk(ARRAY, IdentityVersion.V0).reveal());
    }

    @Test
    void aKeyThatIsTheSameForEveryHostNeverReachesOne() {
        ConfiguredKey shared =
                ConfiguredKey.parse(ConfiguredKey.generate().reveal().replace(":01:", ":00:"));

        assertThat(generation(1, shared, IdentityVersion.V1)
                        .credentials()
                        .forHost(HOST, ARRAY)
                        .tls())
                .containsInstanceOf(TlsPsk.class);
    }

    @Test
    void aReadyMadeKeyGoesOnlyToItsOwnHost() {
        TlsPsk psk = ConfiguredKey.generate().retain(HOST).tlsPsk(ARRAY, IdentityVersion.V1);
        wanted = generation(1, psk, IdentityVersion.V1);
        step(0);

        assertThat(step(0).ring().newest().credentials().forHost(HOST, ARRAY).tls())
                .contains(psk);
        assertThat(ring.newest().credentials().forHost(nqn("other"), ARRAY).tls())
                .isEmpty();
    }

    @Test
    void aTargetStopsChallengingOnceTheNewestGenerationHasNoDhchapSecret() {
        var first = generation(1, DhchapKeys.oneWay(DhchapSecret.generate(Hash.SHA256)));
        var second = generation(2, DhchapKeys.oneWay(DhchapSecret.generate(Hash.SHA256)));
        var third = generation(3, ConfiguredKey.generate(), IdentityVersion.V1);

        assertThat(new KeyRing(List.of(first, second)).dhchapFor(List.of(HOST)).lines())
                .hasSize(2)
                .allMatch(line -> line.startsWith(HOST + " DHHC-1:00:"));
        assertThat(new KeyRing(List.of(first, second, third)).dhchapFor(List.of(HOST)))
                .isEmpty();
    }

    @Test
    void opensARingOfVersion1() throws IOException {
        var stored = new Properties();
        try (var fixture = RotationTest.class.getResourceAsStream("ring-1.properties")) {
            stored.load(fixture);
        }
        Map<String, String> data =
                stored.stringPropertyNames().stream().collect(Collectors.toMap(name -> name, stored::getProperty));

        KeyRing opened = KeyRing.parse(data, "ring");

        assertThat(opened.numbers()).containsExactly(9L, 10L);
        assertThat(opened.newest().credentials().dhchap()).hasSize(1);
        assertThat(opened.psksFor(List.of(new Nqn("nqn.psk-test-host")), new Nqn("nqn.psk-test-subsys")))
                .contains("iSbjiStwJ/1TrTvDlt2fjFmzvsytOJelidNnA+X5lEU=");
        assertThat(opened.reveal()).isEqualTo(data);
    }

    @Test
    void refusesARingThatIsNewerOrDamagedWithoutShowingIt() {
        String key = ConfiguredKey.generate().reveal();

        assertThatThrownBy(() -> KeyRing.parse(Map.of("version", "2"), "ring")).hasMessageContaining("later release");
        assertThatThrownBy(() -> KeyRing.parse(Map.of("version", "1", "generation-1", key), "ring"))
                .hasMessageContaining("damaged")
                .hasMessageNotContaining(key)
                .hasNoCause();
    }
}
