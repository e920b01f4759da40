package io.weft.csi.imitation;

import static io.weft.csi.engine.v1.Fencing.FENCING_HELD;
import static io.weft.csi.engine.v1.Fencing.FENCING_UNSUPPORTED;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.argumentSet;

import io.weft.blockdev.BlockRequest.Operation;
import io.weft.blockdev.BlockRequest.Result;
import io.weft.csi.engine.v1.Fencing;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Feature;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Identify;
import io.weft.nvme.wire.IdentifyController.Field;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.UUID;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/// Imitated targets that Linux's host works with, though they bend the specification or lack a part of it.
class QuirksTest extends Bench {
    private ImitatedPort port;

    @BeforeEach
    void startTarget() throws IOException {
        start(ImitatedTarget.plain());
        port = target.port(0);
    }

    static Stream<Arguments> quirks() {
        return Stream.of(
                quirk(
                        "RESCAP without ONCS",
                        FENCING_UNSUPPORTED,
                        port -> port.identity.set(Field.OPTIONAL_IO_COMMANDS, 0)),
                quirk(
                        "reservations that are only announced",
                        FENCING_UNSUPPORTED,
                        port -> port.refuseIo(opcode(Opcode.Io.RESERVATION_REPORT), Status.INVALID_OPCODE)),
                quirk("an ANA log with namespaces", FENCING_HELD, _ -> {}),
                quirk("an ANA log of several transfers", FENCING_HELD, port -> port.otherGroups = 1000),
                quirk("ANA without groups", FENCING_HELD, port -> port.identity.set(Field.ANA_GROUPS, 0)),
                refusing("no ANA log", logPage(GetLogPage.ASYMMETRIC_ACCESS), Status.INVALID_LOG_PAGE),
                refusing("no log of changes", logPage(GetLogPage.CHANGED_NAMESPACES), Status.INVALID_FIELD),
                refusing("no namespace list", identify(Identify.ACTIVE_NAMESPACES), Status.INVALID_FIELD),
                refusing(
                        "one bad namespace",
                        identify(Identify.NAMESPACE).and(command -> command.namespaceId() == 2),
                        Status.INTERNAL_ERROR),
                refusing("no events", opcode(Opcode.Admin.ASYNC_EVENT_REQUEST), Status.INVALID_OPCODE),
                refusing(
                        "no choice of events",
                        opcode(Opcode.Admin.SET_FEATURES)
                                .and(command -> Feature.namedBy(command) == Feature.ASYNC_EVENT_CONFIGURATION),
                        Status.INVALID_FIELD),
                quirk("neither cache nor Flush", FENCING_HELD, port -> {
                    port.identity.set(Field.WRITE_CACHE, 0);
                    port.refuseIo(opcode(Opcode.Io.FLUSH), Status.INVALID_OPCODE);
                }));
    }

    @ParameterizedTest
    @MethodSource("quirks")
    void aVolumeWorksDespite(Consumer<ImitatedPort> quirk, Fencing fencing) throws IOException {
        quirk.accept(port);

        assertThat(node.attach(target.namespace().id).getFencing()).isEqualTo(fencing);

        assertWorks();
    }

    @Test
    void anInaccessibleGroupIsSeenAtTheEndOfALongLog() throws IOException {
        port.otherGroups = 1000;
        node.attach(target.namespace().id);

        port.announce(State.INACCESSIBLE);

        await().until(() -> node.volume().getProblem().contains("no path gives access"));
    }

    @Test
    void aNamespaceWithOnlyAnEui64GoesByThat() throws IOException {
        port.refuseAdmin(identify(Identify.NAMESPACE_DESCRIPTORS), Status.INVALID_OPCODE);
        ByteBuffer.wrap(target.namespace().details.bytes()).putLong(120, 0x0025_3885_71b0_1234L);

        node.attach(UUID.fromString("00000000-0000-0000-0025-388571b01234"));

        assertWorks();
    }

    @Test
    void aNamespaceThatCouldNotBeDescribedForAMomentComesBackWithoutANotice() throws IOException {
        node.attach(target.namespace().id);
        var failing = new AtomicBoolean(true);
        port.refuseAdmin(identify(Identify.NAMESPACE).and(_ -> failing.get()), Status.NAMESPACE_NOT_READY);
        port.announce(State.OPTIMIZED);
        await().until(() -> node.volume().getProblem().contains("no path gives access"));

        failing.set(false);

        assertWorks();
    }

    @ParameterizedTest
    @EnumSource(names = {"CHANGING", "INACCESSIBLE"})
    void anAttachWaitsForATransitionThatEndsWithoutANotice(State meanwhile) throws Exception {
        port.identity.set(Field.NOTICES, 0).set(Field.ANA_TRANSITION_TIME, 30);
        port.access = meanwhile;
        var attach = new FutureTask<>(() -> node.attach(target.namespace().id));
        Thread.startVirtualThread(attach);
        await().until(() -> port.accessLogReads.get() > 6 || attach.isDone());

        port.access = State.OPTIMIZED;

        assertThat(attach.get().getFencing()).isEqualTo(FENCING_HELD);
        assertWorks();
    }

    @Test
    void anAttachOutlastsATransitionThatBeginsWhileItReserves() throws IOException {
        var refusals = new AtomicInteger(3);
        port.refuseIo(
                opcode(Opcode.Io.RESERVATION_ACQUIRE).and(_ -> refusals.getAndDecrement() > 0), Status.ANA_TRANSITION);

        assertThat(node.attach(target.namespace().id).getFencing()).isEqualTo(FENCING_HELD);
    }

    private void assertWorks() {
        node.write(3, 1, 7);
        assertThat(node.run(Operation.FLUSH, 0, 0)).isEqualTo(Result.OK);
        assertThat(node.read(3, 1)).containsExactly(7);
        assertThat(node.volume().getPaths(0).getReconnects()).isZero();
    }

    private static Arguments quirk(String name, Fencing fencing, Consumer<ImitatedPort> quirk) {
        return argumentSet(name, quirk, fencing);
    }

    private static Arguments refusing(String name, Predicate<Command> command, Status status) {
        return quirk(name, FENCING_HELD, port -> port.refuseAdmin(command, status));
    }

    private static Predicate<Command> opcode(int opcode) {
        return command -> command.opcode() == opcode;
    }

    private static Predicate<Command> identify(int structure) {
        return opcode(Opcode.Admin.IDENTIFY)
                .and(command -> Identify.parse(command).structure() == structure);
    }

    private static Predicate<Command> logPage(int page) {
        return opcode(Opcode.Admin.GET_LOG_PAGE)
                .and(command -> GetLogPage.parse(command).page() == page);
    }
}
