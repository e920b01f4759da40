package io.weft.doctor.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.assertj.core.api.Assertions.tuple;

import io.weft.crds.NvmeSubsystem;
import io.weft.crds.PoolNamespace;
import io.weft.crds.PoolNamespace.ExistingData;
import io.weft.crds.Port;
import io.weft.crds.source.Manifests;
import io.weft.csi.state.Closer;
import io.weft.doctor.Finding;
import io.weft.doctor.Finding.Result;
import io.weft.doctor.internal.Qualification.Overwrite;
import io.weft.doctor.internal.Qualification.Request;
import io.weft.doctor.internal.Tap.Pdu;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Fence;
import io.weft.nvme.host.Session;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.Feature;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Opcode.Admin;
import io.weft.nvme.wire.Opcode.Io;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// Against Weft's target with two ports, each behind a [Tap].
class QualificationTest {
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:Array#\"1\"");
    private static final ConnectOptions FIRST = host("first");
    private static final ConnectOptions SECOND = host("second");
    private static final ConnectOptions STRANGER = host("stranger");
    private static final ConfiguredKey KEY = ConfiguredKey.generate();
    private static final int BYTES = 64 * 1024;

    private final Closer parts = new Closer();
    private final Map<Integer, Integer> tapsByPort = new ConcurrentHashMap<>();

    @TempDir
    Path directory;

    private Target target;
    private Tap near;
    private Tap far;

    @BeforeEach
    void start() throws IOException {
        target = startTarget("state", ControllerTls.DISABLED);
        near = parts.add(new Tap(target.endpoints().getFirst(), tapsByPort));
        far = parts.add(new Tap(target.endpoints().getLast(), tapsByPort));
    }

    @AfterEach
    void stop() {
        parts.close();
    }

    @Test
    void withoutLeaveToOverwriteNoCommandChangesAnything() throws IOException {
        Report report = read(near.endpoint(), FIRST);

        assertThat(report.fencing()).isEqualTo(new Fencing(true, true, null, null, null));
        assertThat(near.ioOpcodes).contains(Io.RESERVATION_REPORT);
        for (Tap tap : List.of(near, far)) {
            assertThat(tap.ioOpcodes).isNotEmpty().isSubsetOf(Opcode.FABRICS, Io.RESERVATION_REPORT);
            assertThat(tap.adminOpcodes)
                    .isSubsetOf(
                            Opcode.FABRICS,
                            Admin.IDENTIFY,
                            Admin.GET_LOG_PAGE,
                            Admin.GET_FEATURES,
                            Admin.SET_FEATURES,
                            Admin.ASYNC_EVENT_REQUEST,
                            Admin.KEEP_ALIVE);
            // Both end with the controller, since neither has the bit that saves it.
            assertThat(tap.featuresSet).isSubsetOf(Feature.NUMBER_OF_QUEUES, Feature.ASYNC_EVENT_CONFIGURATION);
        }
    }

    @Test
    void findsTheOtherPortAndItsStateAndListsBothInAManifestThatParses() throws IOException {
        target.setAccessState(near.target, State.INACCESSIBLE);
        target.setAccessState(far.target, State.NON_OPTIMIZED);

        Report report = read(near.endpoint(), FIRST);

        assertThat(report.paths())
                .extracting(PathReport::endpoint, PathReport::state)
                .containsExactly(tuple(near.endpoint(), "inaccessible"), tuple(far.endpoint(), "non-optimized"));
        assertThat(failures(report)).isEmpty();
        NvmeSubsystem subsystem = parse(report);
        assertThat(subsystem.name()).isEqualTo("array-1");
        assertThat(subsystem.nqn()).isEqualTo(SUBSYSTEM);
        assertThat(subsystem.ports()).containsExactly(Port.of(near.endpoint(), 1), Port.of(far.endpoint(), 2));
    }

    @Test
    void aPortThatIsDownIsNamedAndLeftOut() throws IOException {
        far.close();

        Report report = read(near.endpoint(), FIRST);

        assertThat(report.paths()).extracting(PathReport::state).containsExactly("optimized", "down");
        assertThat(parse(report).ports()).extracting(Port::endpoint).containsExactly(near.endpoint());
    }

    @Test
    void aLogThatCannotBeReadIsNamedAndHidesNoOther() throws IOException {
        Endpoint keyed = startTarget("keyed", requiring(psk(IdentityVersion.V1, Derivation.SPEC)))
                .endpoint();
        List<Endpoint> logs = List.of(keyed, far.endpoint());

        Report report = Qualification.run(
                new Request(near.endpoint(), SUBSYSTEM, FIRST, logs, OptionalInt.empty(), Optional.empty()));

        assertThat(report.paths()).extracting(PathReport::endpoint).containsExactly(near.endpoint(), far.endpoint());
        assertThat(report.findings()).anyMatch(finding -> finding.detail().startsWith("no log at " + keyed));
    }

    @Test
    void failsIfNoPathCarriesIo() throws IOException {
        target.endpoints().forEach(port -> target.setAccessState(port, State.INACCESSIBLE));

        assertThat(failures(overwrite())).singleElement().asString().contains("none carries I/O");
    }

    @ParameterizedTest
    @CsvSource({"V1, SPEC", "V0, SPEC", "V1, LIBNVME", "V0, LIBNVME_OLD_OPENSSL"})
    void findsTheOnlyFormOfTheKeyThatTheTargetKnows(IdentityVersion version, Derivation derivation) throws IOException {
        Target keyed = startTarget("keyed", requiring(psk(version, derivation)));

        Report report = read(keyed.endpoint(), FIRST.withTls(HostTls.required(KEY)));

        assertThat(report.security())
                .isEqualTo(new Security(Security.Key.DERIVED, version.number(), derivation.toString()));
        assertThat(parse(report).tls().identityVersion()).isEqualTo(version.number());
        assertThat(parse(report).tls().keyDerivation()).isEqualTo(derivation);
    }

    @Test
    void aReadyMadeKeyHasNoDerivation() throws IOException {
        TlsPsk psk = psk(IdentityVersion.V0, Derivation.LIBNVME);
        Target keyed = startTarget("keyed", requiring(psk));

        Report report = read(keyed.endpoint(), FIRST.withTls(HostTls.required(psk)));

        assertThat(report.security()).isEqualTo(new Security(Security.Key.READY_MADE, null, null));
        assertThat(parse(report).tls().secretName()).isPresent();
    }

    @Test
    void aKeyThatFitsInNoFormLeadsToPlainTextOnlyWhereThatIsPermitted() throws IOException {
        Target keyed = startTarget("keyed", ControllerTls.of(TlsMode.PERMITTED, KeySource.of(KEY)));
        List<TlsKey> wrong = List.of(ConfiguredKey.generate());

        assertThatThrownBy(() -> read(keyed.endpoint(), FIRST.withTls(HostTls.of(TlsMode.REQUIRED, wrong))))
                .hasMessageContaining("under every identity version and derivation");
        Report report = read(keyed.endpoint(), FIRST.withTls(HostTls.of(TlsMode.PERMITTED, wrong)));
        assertThat(report.security().tls()).isEqualTo(Security.Key.REFUSED);
    }

    @Test
    void aTakeoverFencesTheLoserOnEveryPathAndLeavesTheNamespaceBlankAndFree() throws IOException {
        Report report = overwrite();

        assertThat(failures(report)).isEmpty();
        assertThat(report.fencing()).isEqualTo(new Fencing(true, true, true, true, true));
        assertThat(parse(report).habits().sharesReservations()).isEmpty();
        assertThat(near.ioOpcodes).contains(Io.WRITE_ZEROES, Io.DATASET_MANAGEMENT);
        assertThat(far.ioOpcodes).contains(Io.WRITE, Io.READ);
        assertThat(Files.readAllBytes(data("state"))).containsOnly(0);
        assertThat(fence(target).report().registrants()).isEmpty();
    }

    @Test
    void takesOverWithoutPreemptAndAbort() throws IOException {
        near.meddler = pdu -> {
            if (pdu.isCommand(Io.RESERVATION_ACQUIRE) && pdu.bytes().get(Pdu.DWORD_10) == 2) {
                pdu.bytes().put(Pdu.DWORD_10, (byte) 7);
            }
        };

        assertThat(overwrite().fencing()).isEqualTo(new Fencing(true, true, false, true, true));
    }

    @Test
    void findsGatewaysThatKeepReservationsOfTheirOwn() throws IOException {
        startGateways();

        Report report = overwrite();

        assertThat(report.fencing()).isEqualTo(new Fencing(true, true, true, true, false));
        assertThat(failures(report)).singleElement().asString().contains("could still write through " + far.endpoint());
        assertThat(parse(report).habits().sharesReservations()).contains(false);
        assertThat(fence(target).report().registrants()).isEmpty();
    }

    @Test
    void aModelThatIsKnownToShareNoReservationsIsNotFencedAndGetsAPool() throws IOException {
        near.model = "Ceph bdev Controller";
        far.model = near.model;

        Report report = overwrite();

        assertThat(report.fencing()).isEqualTo(new Fencing(false, false, null, null, false));
        assertThat(failures(report)).isEmpty();
        assertThat(near.ioOpcodes).contains(Io.WRITE).doesNotContain(Io.RESERVATION_REGISTER);
        assertThat(parse(report).getSpec().pool())
                .containsExactly(
                        new PoolNamespace(target.namespaces().getFirst().toString(), ExistingData.REFUSE));
    }

    @Test
    void findsAReservationThatBarsNothing() throws IOException {
        near.meddler = pdu -> {
            if (pdu.type() == Pdu.RESPONSE
                    && (pdu.bytes().getShort(Pdu.STATUS) >> 1 & 0x7ff) == Status.RESERVATION_CONFLICT.code()) {
                pdu.bytes().putShort(Pdu.STATUS, (short) 0);
            }
        };

        assertThat(overwrite().fencing()).isEqualTo(new Fencing(true, true, true, false, null));
    }

    @Test
    void findsDataThatIsNotWhatWasAskedFor() throws IOException {
        far.meddler = pdu -> {
            if (pdu.type() == Pdu.DATA_TO_HOST && pdu.bytes().limit() > BYTES / 4) {
                pdu.array()[pdu.dataOffset()] ^= 1;
            }
        };
        near.meddler = pdu -> {
            if (pdu.isCommand(Io.WRITE_ZEROES)) {
                pdu.bytes().put(Pdu.OPCODE, (byte) Io.FLUSH);
            } else if (pdu.isCommand(Io.DATASET_MANAGEMENT)) {
                pdu.bytes().putLong(pdu.dataOffset() + Long.BYTES, 0);
            }
        };

        assertThat(failures(overwrite()))
                .satisfiesExactly(
                        data -> assertThat(data).contains("reads differently through " + far.endpoint()),
                        zeros -> assertThat(zeros).contains("zeroing"),
                        discard -> assertThat(discard).contains("discard"));
    }

    @Test
    void refusesANamespaceThatIsReservedThroughAnyPort() throws IOException {
        Fence strangers = fence(startGateways());
        strangers.seize();

        assertThatThrownBy(this::overwrite)
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining(STRANGER.host().id().toString());

        assertThat(strangers.isHeld()).isTrue();
        assertThat(List.of(near, far))
                .allSatisfy(tap -> assertThat(tap.ioOpcodes).containsOnly(Opcode.FABRICS, Io.RESERVATION_REPORT));
    }

    @Test
    void aSecondHostThatIsNotAdmittedFailsTheTakeoverAlone() throws IOException {
        ConnectOptions unknown = host("unknown");

        Report report = overwrite(unknown, () -> false);

        assertThat(failures(report))
                .singleElement()
                .asString()
                .contains("does not admit host " + unknown.host().nqn());
        assertThat(near.ioOpcodes).contains(Io.WRITE);
        assertThat(fence(target).report().registrants()).isEmpty();
    }

    @Test
    void noInterruptionLeavesAReservation() throws IOException {
        Fence observer = fence(target);
        var stepsLeft = new AtomicInteger();
        int steps = 0;
        do {
            stepsLeft.set(steps++);
            Throwable thrown = catchThrowable(() -> overwrite(SECOND, () -> stepsLeft.getAndDecrement() == 0));

            assertThat(thrown instanceof InterruptedIOException).isEqualTo(stepsLeft.get() < 0);
            assertThat(observer.report().registrants()).isEmpty();
        } while (stepsLeft.get() < 0);
        assertThat(steps).isGreaterThan(5);
    }

    /// Register, acquire, register, preempt, unregister.
    @ParameterizedTest
    @CsvSource({"1, true", "2, true", "3, true", "4, true", "5, false"})
    void noLostAnswerLeavesAReservation(int change, boolean fails) throws IOException {
        var changes = new AtomicInteger();
        var cut = new AtomicBoolean();
        near.meddler = pdu -> {
            if (pdu.isCommand(Io.RESERVATION_REGISTER) || pdu.isCommand(Io.RESERVATION_ACQUIRE)) {
                changes.incrementAndGet();
            } else if (pdu.type() == Pdu.RESPONSE && changes.get() == change && !cut.getAndSet(true)) {
                throw new IOException("cut");
            }
        };

        assertThat(failures(overwrite())).hasSize(fails ? 1 : 0);

        assertThat(cut).isTrue();
        assertThat(fence(target).report().registrants()).isEmpty();
    }

    private Target startTarget(String state, ControllerTls tls) throws IOException {
        return parts.add(Target.start(new TargetOptions(SUBSYSTEM, directory.resolve(state), tls)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .namespace(BYTES)
                .allowHost(FIRST.host().nqn())
                .allowHost(SECOND.host().nqn())
                .allowHost(STRANGER.host().nqn())
                .threads(1)));
    }

    /// Puts a target of its own behind the far tap, which shares only the data with the first, and returns it.
    private Target startGateways() throws IOException {
        target.close();
        Path state = directory.resolve("state");
        try (Stream<Path> files = Files.walk(state)) {
            for (Path file : files.toList()) {
                Files.copy(file, directory.resolve("copy").resolve(state.relativize(file)));
            }
        }
        Path shared = data("copy");
        Files.delete(shared);
        Files.createLink(shared, data("state"));
        target = startTarget("state", ControllerTls.DISABLED);
        Target other = startTarget("copy", ControllerTls.DISABLED);
        near.target = target.endpoint();
        far.target = other.endpoint();
        tapsByPort.clear();
        tapsByPort.put(target.endpoints().getFirst().port(), near.endpoint().port());
        tapsByPort.put(target.endpoints().getLast().port(), far.endpoint().port());
        return other;
    }

    private Path data(String state) throws IOException {
        try (Stream<Path> files = Files.list(directory.resolve(state).resolve("namespaces"))) {
            return files.findAny().orElseThrow();
        }
    }

    /// That of a third host, which goes around the taps.
    private Fence fence(Target on) throws IOException {
        EventLoops loops = parts.add(EventLoops.start("stranger", 1));
        Session session =
                parts.add(Session.connect(loops.all(), SUBSYSTEM, SessionOptions.of(List.of(on.endpoint()), STRANGER)));
        return session.open(on.namespaces().getFirst(), false).fence();
    }

    private static Report read(Endpoint port, ConnectOptions host) throws IOException {
        return Qualification.run(
                new Request(port, SUBSYSTEM, host, List.of(port), OptionalInt.of(1), Optional.empty()));
    }

    private Report overwrite() throws IOException {
        return overwrite(SECOND, () -> false);
    }

    private Report overwrite(ConnectOptions second, BooleanSupplier stop) throws IOException {
        Optional<Overwrite> leave = Optional.of(new Overwrite(second, stop));
        return Qualification.run(
                new Request(near.endpoint(), SUBSYSTEM, FIRST, List.of(near.endpoint()), OptionalInt.of(1), leave));
    }

    private static List<String> failures(Report report) {
        return report.findings().stream()
                .filter(finding -> finding.result() == Result.FAILURE)
                .map(Finding::detail)
                .toList();
    }

    private static NvmeSubsystem parse(Report report) {
        return Manifests.parse(report.manifest(), "the report")
                .list(NvmeSubsystem.class)
                .getFirst();
    }

    private static TlsPsk psk(IdentityVersion version, Derivation derivation) {
        return KEY.retain(FIRST.host().nqn(), derivation).tlsPsk(SUBSYSTEM, version);
    }

    private static ControllerTls requiring(TlsPsk psk) {
        return ControllerTls.of(TlsMode.REQUIRED, KeySource.of(psk));
    }

    private static ConnectOptions host(String name) {
        return ConnectOptions.of(HostIdentity.of(new Nqn("nqn.2026-01.com.example:" + name)), HostTls.DISABLED);
    }
}
