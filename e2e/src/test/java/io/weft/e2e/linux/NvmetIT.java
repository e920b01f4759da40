package io.weft.e2e.linux;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.weft.e2e.Guest;
import io.weft.e2e.Weft;
import io.weft.e2e.linux.DiskImage.Extent;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.host.BlockingIo;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.PathState;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.tcp.Digests;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// Weft's host against the Linux target. What it wrote is read from nvmet's backing file.
class NvmetIT {
    private static final Duration PATIENCE = Duration.ofMinutes(2);

    private final Guest guest = Guest.shared();
    private final Nvmet nvmet = new Nvmet(guest);
    private final Keyring keyring = new Keyring(guest);
    private final EventLoops loops = EventLoops.start("host", 2);
    private final ConnectOptions host = newHost();

    @AfterEach
    void removeEverything() {
        loops.close();
        keyring.close();
        nvmet.close();
    }

    @ParameterizedTest
    @CsvSource({
        "NONE, 512",
        "NONE, 4096",
        "DIGESTS, 512",
        "TLS, 4096",
        "TLS_AND_DIGESTS, 512",
        "TLS_IDENTITY_0, 4096",
        "TLS_KEYED_BY_NVME_CLI, 4096",
        "TLS_IDENTITY_0_KEYED_BY_NVME_CLI, 4096"
    })
    void storesAndReturnsData(Protection protection, int blockSize) throws IOException {
        var expected = new DiskImage(blockSize);
        Nvmet.Namespace stored = nvmet.addNamespace(DiskImage.BYTES, blockSize);
        ConfiguredKey key = ConfiguredKey.generate();
        protection.install(key, keyring, host.host().nqn(), nvmet.nqn());
        ConnectOptions options =
                host.withTls(protection.hostTls(key)).withDigests(protection.digests ? Digests.BOTH : Digests.NONE);

        try (Session session = connect(options, protection.tls ? nvmet.listenWithTls() : nvmet.listen())) {
            Namespace namespace = session.open(stored.uuid(), false);
            assertThat(namespace.blockBytes()).isEqualTo(blockSize);
            assertThat(namespace.sizeBytes()).isEqualTo(DiskImage.BYTES);
            assertThat(session.paths()).extracting(PathState::secure).containsExactly(protection.tls);

            roundTrip(expected, namespace, stored);

            assertThat(session.paths()).extracting(PathState::reconnects).containsExactly(0L);
        }
    }

    @Test
    void keepsToTheLimitsOfAFrugalPort() throws IOException {
        Nvmet.Namespace stored = nvmet.addNamespace(DiskImage.BYTES, 512);
        var limits = Map.of("param_inline_data_size", "2048", "param_max_queue_size", "16", "param_mdts", "2");

        try (Session session = connect(host, nvmet.listen(limits))) {
            roundTrip(new DiskImage(512), session.open(stored.uuid(), false), stored);
        }
    }

    @Test
    void zeroesAndDeallocatesExactRanges() throws IOException {
        var expected = new DiskImage(512);
        Nvmet.Namespace stored = nvmet.addNamespace(DiskImage.BYTES, 512);
        guest.write(stored.file(), expected.image);
        var zeroed = new Extent(512, (1 << 20) + 1024);
        var deallocated = new Extent(2 << 20, 1 << 20);

        try (Session session = connect(host, nvmet.listen())) {
            BlockingIo io = session.open(stored.uuid(), false).blocking(PATIENCE);
            io.writeZeroes(zeroed.offset(), zeroed.length());
            io.deallocate(deallocated.offset(), deallocated.length());
            io.flush();
        }

        expected.zero(zeroed);
        expected.zero(deallocated);
        assertThat(expected.firstDifference(guest.read(stored.file()))).isEqualTo(-1);
    }

    @Test
    void holdsAWriteWhileThePortIsDown() throws Exception {
        var expected = new DiskImage(4096);
        Nvmet.Namespace stored = nvmet.addNamespace(DiskImage.BYTES, 4096);
        Nvmet.Port port = nvmet.listen();

        try (Session session = connect(host, port)) {
            BlockingIo io = session.open(stored.uuid(), false).blocking(PATIENCE);
            nvmet.takeDown(port);
            await().atMost(PATIENCE).until(() -> !session.paths().getFirst().isConnected());
            var write = new FutureTask<Void>(() -> {
                io.write(0, expected.image);
                io.flush();
                return null;
            });
            Thread.startVirtualThread(write);

            nvmet.bringUp(port);
            write.get();
        }

        assertThat(expected.firstDifference(guest.read(stored.file()))).isEqualTo(-1);
    }

    @Test
    void hearsOfNewAndGrownNamespaces() throws IOException {
        Nvmet.Namespace first = nvmet.addNamespace(1 << 20, 4096);

        try (Session session = connect(host, nvmet.listen())) {
            Namespace namespace = session.open(first.uuid(), false);

            UUID second = nvmet.addNamespace(1 << 20, 512).uuid();
            await().atMost(PATIENCE).until(() -> session.list().stream().anyMatch(info -> info.is(second)));

            nvmet.grow(first, 2 << 20);
            await().atMost(PATIENCE).until(() -> namespace.sizeBytes() == 2 << 20);
        }
    }

    @Test
    void followsAsymmetricAccessStates() throws IOException {
        Nvmet.Namespace stored = nvmet.addNamespace(DiskImage.BYTES, 4096);
        Nvmet.Port first = nvmet.listen();
        Nvmet.Port second = nvmet.listen();
        nvmet.setAccessState(second, "inaccessible");

        try (Session session = connect(host, first, second)) {
            await().atMost(PATIENCE).until(() -> session.paths().stream().allMatch(PathState::isConnected));
            Namespace namespace = session.open(stored.uuid(), false);
            namespace.blocking(PATIENCE).write(0, new byte[4096]);

            nvmet.setAccessState(first, "inaccessible");
            await().atMost(PATIENCE).until(() -> namespace.problem().isPresent());
            nvmet.setAccessState(second, "non-optimized");

            roundTrip(new DiskImage(4096), namespace, stored);
            assertThat(session.paths()).extracting(PathState::reconnects).containsOnly(0L);
        }
    }

    @Test
    void aFencedHostWritesNothingEvenAfterItReconnects() throws IOException {
        Nvmet.Namespace stored = nvmet.addNamespace(DiskImage.BYTES, 4096);
        Nvmet.Port port = nvmet.listen();
        var expected = new DiskImage(4096);

        try (Session oldNode = connect(host, port);
                Session newNode = connect(newHost(), port)) {
            Namespace before = oldNode.open(stored.uuid(), false);
            Namespace after = newNode.open(stored.uuid(), false);
            assertThat(before.fence().isSupported()).isTrue();
            before.fence().seize();
            assertFenced(after);

            after.fence().seize();
            after.blocking(PATIENCE).write(0, expected.image);
            assertFenced(before);

            nvmet.takeDown(port);
            nvmet.bringUp(port);
            await().atMost(PATIENCE).until(() -> hasReconnected(oldNode) && hasReconnected(newNode));
            assertFenced(before);
            assertThat(before.fence().isHeld()).isFalse();

            after.blocking(PATIENCE).flush();
            after.fence().release();
            assertThat(after.fence().report().registrants()).isEmpty();
        }

        assertThat(expected.firstDifference(guest.read(stored.file()))).isEqualTo(-1);
    }

    @Test
    void saysWhyItWasRefused() {
        Nvmet.Port plain = nvmet.listen();
        Nvmet.Port secure = nvmet.listenWithTls();
        Protection.TLS.install(ConfiguredKey.generate(), keyring, host.host().nqn(), nvmet.nqn());
        nvmet.allowHost(newHost().host().nqn(), Map.of());

        assertThatThrownBy(() -> connect(host, plain)).hasMessageContaining("does not admit host");
        assertThatThrownBy(() -> connect(host.withTls(HostTls.required(ConfiguredKey.generate())), secure))
                .hasMessageContaining("NVMe1R01 " + host.host().nqn());
    }

    @Test
    void discoverListsTheSubsystem() {
        Nvmet.Port port = nvmet.listen();

        assertThat(Weft.command("discover", port.endpoint()).output().lines())
                .anySatisfy(line -> assertThat(line)
                        .contains(nvmet.nqn().value(), port.endpoint().authority()));
    }

    private void roundTrip(DiskImage expected, Namespace namespace, Nvmet.Namespace stored) throws IOException {
        BlockingIo io = namespace.blocking(PATIENCE);
        for (Extent extent : expected.extents) {
            io.write(extent.offset(), expected.dataOf(extent));
        }
        io.flush();

        assertThat(expected.firstDifference(guest.read(stored.file()))).isEqualTo(-1);
        for (Extent extent : expected.extents) {
            assertThat(Arrays.mismatch(io.read(extent.offset(), extent.length()), expected.dataOf(extent)))
                    .as("the first difference in %s", extent)
                    .isEqualTo(-1);
        }
    }

    private static void assertFenced(Namespace namespace) {
        assertThatThrownBy(() -> namespace.blocking(PATIENCE).write(0, new byte[4096]))
                .isInstanceOfSatisfying(
                        StatusException.class,
                        refusal ->
                                assertThat(refusal.status()).matches(status -> status.is(Status.RESERVATION_CONFLICT)));
    }

    private static boolean hasReconnected(Session session) {
        return session.paths().stream().allMatch(path -> path.isConnected() && path.reconnects() > 0);
    }

    private Session connect(ConnectOptions options, Nvmet.Port... ports) throws IOException {
        var paths = Arrays.stream(ports).map(Nvmet.Port::endpoint).toList();
        return Session.connect(loops.all(), nvmet.nqn(), SessionOptions.of(paths, options));
    }

    /// An emulated guest on a busy machine can miss the default time limits.
    private static ConnectOptions newHost() {
        return ConnectOptions.of(HostIdentity.of(UUID.randomUUID()), HostTls.DISABLED)
                .withKeepAlive(Duration.ofSeconds(30))
                .withConnectTimeout(PATIENCE)
                .withCommandTimeout(PATIENCE);
    }
}
