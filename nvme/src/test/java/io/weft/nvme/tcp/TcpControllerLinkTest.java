package io.weft.nvme.tcp;

import static io.weft.nvme.tcp.Pdu.command;
import static io.weft.nvme.tcp.Pdu.h2cData;
import static io.weft.nvme.tcp.Pdu.icReq;
import static io.weft.nvme.tcp.Pdu.pattern;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.argumentSet;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class TcpControllerLinkTest {
    private static final int C2H_TERM_REQ = 3;
    private static final int WRITE = 1;
    private static final int READ = 2;
    private static final int IN_CAPSULE = 0x01;
    private static final int BUFFER = 0x5a;
    private static final int LAST = 4;
    private static final int MIB = 1 << 20;
    private static final Nqn CDC = new Nqn("nqn.2026-01.com.example:cdc");

    private static final class Controller implements ControllerLink.Listener, AutoCloseable {
        final Wire wire = new Wire();
        final ArrayDeque<Exchange> exchanges = new ArrayDeque<>();
        final List<Kickstart.Request> kickstarts = new ArrayList<>();
        TcpControllerLink link;
        IOException failure;
        int quiesced;

        void open(int alignment, boolean takesKickstart) {
            Kickstart.Handler handler = (_, request) -> {
                kickstarts.add(request);
                return CompletableFuture.completedFuture(new Kickstart.Response(2, 0x40, CDC));
            };
            var address = Endpoint.tcp("127.0.0.1", 1);
            link = new TcpControllerLink(
                    wire.channel, address, address, alignment, takesKickstart ? handler : null, _ -> this);
            wire.channel.pipeline().addLast(link);
        }

        void connect(Pdu request, boolean flowControl) {
            connect(request, new ControllerLink.Queue(7, 4, flowControl, 1024, 2 * MIB, 2 * MIB));
        }

        void connect(Pdu request, ControllerLink.Queue queue) {
            open(4, false);
            wire.send(request);
            wire.receivedOne();
            link.configure(queue);
        }

        /// Completes the oldest command, and returns the data that it had.
        byte[] finish() {
            Exchange exchange = exchanges.remove();
            byte[] data = ByteBufUtil.getBytes(exchange.data(), 0, exchange.dataLength());
            exchange.complete(Status.SUCCESS);
            return data;
        }

        void reply(byte[] data) {
            exchanges.element().data().setBytes(0, data);
            finish();
        }

        @Override
        public void received(Exchange exchange) {
            exchanges.add(exchange);
        }

        @Override
        public void closed(IOException cause) {
            failure = cause;
        }

        @Override
        public void quiesced() {
            quiesced++;
        }

        @Override
        public void close() {
            while (!exchanges.isEmpty()) {
                finish();
            }
            wire.close();
        }
    }

    @AutoClose
    private final Controller controller = new Controller();

    private final Wire wire = controller.wire;

    @Test
    void icRespGrantsTheDigestsAndStatesItsLimits() {
        controller.open(32, false);

        wire.send(icReq(3));

        assertThat(wire.receivedOne().bytes())
                .isEqualTo(Pdu.icResp(3).u8(10, 7).u32(12, MIB).bytes());
    }

    @Test
    void commandsThatFollowEachOtherShareABufferAndThoseThatOverlapDoNot() {
        controller.connect(icReq(0), true);
        wire.send(command(READ, 1, BUFFER, 16));
        ByteBuf first = controller.exchanges.element().data();
        controller.reply(pattern(16));

        wire.send(command(READ, 2, BUFFER, 16), command(READ, 3, BUFFER, 16));

        assertThat(controller.exchanges.getFirst().data()).isSameAs(first);
        assertThat(controller.exchanges.getLast().data()).isNotSameAs(first);
        controller.reply(new byte[16]);
        assertThat(wire.received().getFirst().bytes()).as("the first reply").endsWith(pattern(16));
    }

    @Test
    void aReadIsAnsweredWithAlignedDataAndAResponseThatCarriesTheQueueHead() {
        controller.connect(icReq(0).u8(10, 3), true);
        wire.send(command(READ, 9, BUFFER, 16));

        controller.reply(pattern(16));

        assertThat(wire.received())
                .map(Pdu::bytes)
                .containsExactly(
                        Pdu.of(7, LAST, 24)
                                .u16(8, 9)
                                .u32(16, 16)
                                .data(32, pattern(16))
                                .bytes(),
                        Pdu.response(9, 0).u16(16, 1).u16(18, 7).bytes());
    }

    @ParameterizedTest
    @ValueSource(ints = {16, 65536})
    void withoutFlowControlTheSuccessFlagStandsForTheResponse(int length) {
        controller.connect(icReq(3), false);
        wire.send(command(READ, 9, BUFFER, length).digested());

        controller.reply(pattern(length));

        assertThat(wire.receivedOne().bytes())
                .isEqualTo(
                        Pdu.c2hData(LAST | 8, 9, 0, pattern(length)).digested().bytes());
    }

    @Test
    void aFailedReadSendsNoData() {
        controller.connect(icReq(0), false);
        wire.send(command(READ, 9, BUFFER, 16));

        controller.exchanges.remove().complete(Status.LBA_OUT_OF_RANGE);

        assertThat(wire.receivedOne().bytes())
                .isEqualTo(Pdu.response(9, 0x4080).u16(16, 0xffff).u16(18, 7).bytes());
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void everyPduIsReadAlikeWhereverTheStreamIsSplit(boolean digests) {
        byte[] whole = pattern(24);
        Pdu[] pdus = {
            command(WRITE, 1, BUFFER, 24),
            h2cData(0, 1, 0, 0, Arrays.copyOf(whole, 8)),
            command(WRITE, 2, IN_CAPSULE, 10).data(72, pattern(10)),
            h2cData(LAST, 1, 0, 8, Arrays.copyOfRange(whole, 8, 24)),
            command(0, 3, BUFFER, 0)
        };
        byte[] stream = Pdu.join(
                Stream.of(pdus).map(pdu -> digests ? pdu.digested() : pdu).toArray(Pdu[]::new));
        for (int split = 0; split <= stream.length; split++) {
            try (var fresh = new Controller()) {
                fresh.open(4, false);
                fresh.wire.sendSplitAt(split % 128, icReq(digests ? 3 : 0).bytes());
                fresh.wire.receivedOne();
                fresh.link.configure(new ControllerLink.Queue(1, 4, true, 1024, MIB, MIB));

                fresh.wire.sendSplitAt(split, stream);

                Pdu r2t = Pdu.r2t(1, 0, 0, 24);
                assertThat(fresh.wire.receivedOne().bytes()).isEqualTo((digests ? r2t.digested() : r2t).bytes());
                assertThat(List.of(fresh.finish(), fresh.finish(), fresh.finish()))
                        .containsExactly(pattern(10), whole, new byte[0]);
            }
        }
    }

    @Test
    void aWrongDataDigestFailsItsCommandUnseen() {
        controller.connect(icReq(3), true);

        wire.send(
                command(WRITE, 1, IN_CAPSULE, 8).data(72, pattern(8)).digested().corrupt(-1),
                command(WRITE, 2, BUFFER, 16).digested(),
                h2cData(0, 2, 0, 0, pattern(8)).digested().corrupt(-6),
                h2cData(LAST, 2, 0, 8, pattern(8)).digested());

        assertThat(wire.received())
                .filteredOn(pdu -> pdu.u8(0) == 5)
                .map(Pdu::status)
                .containsExactly(0x22, 0x22);
        assertThat(controller.exchanges).isEmpty();
        assertThat(controller.failure).isNull();
    }

    static Stream<Arguments> badSgls() {
        return Stream.of(
                argumentSet("keyed", command(READ, 1, 0x40, 8), 0x11),
                argumentSet("in-capsule for a read", command(READ, 1, IN_CAPSULE, 8), 0x11),
                argumentSet(
                        "an offset", command(WRITE, 1, IN_CAPSULE, 4).u32(32, 4).data(72, pattern(8)), 0x16),
                argumentSet("more than came", command(WRITE, 1, IN_CAPSULE, 12).data(72, pattern(8)), 0x0f),
                argumentSet("stray data", command(WRITE, 1, BUFFER, 8).data(72, pattern(8)), 0x0f),
                argumentSet("past MDTS", command(READ, 1, BUFFER, -1), 0x02));
    }

    @ParameterizedTest
    @MethodSource("badSgls")
    void aBadSglFailsOnlyItsCommand(Pdu capsule, int status) {
        controller.connect(icReq(0), true);

        wire.send(capsule, command(0, 2, BUFFER, 0));

        assertThat(wire.receivedOne().status()).isEqualTo(status);
        assertThat(controller.exchanges)
                .map(exchange -> exchange.command().id())
                .containsExactly(2);
    }

    static Stream<Arguments> badInitializations() {
        return Stream.of(
                argumentSet("format version", icReq(0).u16(8, 1), 6, 8),
                argumentSet("alignment", icReq(0).u8(10, 32), 1, 10),
                argumentSet("header length", icReq(0).u8(2, 127), 1, 2),
                argumentSet("PDU length", icReq(0).u32(4, 127), 1, 4),
                argumentSet("kickstart at a target", icReq(0).u8(1, 0x80), 6, 1),
                argumentSet("an ICResp", Pdu.icResp(0), 1, 0),
                argumentSet("a command first", command(0, 1, BUFFER, 0), 2, 0));
    }

    @ParameterizedTest
    @MethodSource("badInitializations")
    void aBadIcReqIsFatal(Pdu pdu, int status, int offset) {
        controller.open(4, false);

        wire.send(pdu);

        wire.assertTerminated(C2H_TERM_REQ, status, offset, pdu);
    }

    /// Command 1 has been asked for 16 bytes under tag 0.
    static Stream<Arguments> violations() {
        Pdu flush = command(0, 5, BUFFER, 0);
        return Stream.of(
                violation("a reserved type", 1, 0, Pdu.of(0x08, 0, 24)),
                violation("the wrong direction", 1, 0, Pdu.response(1, 0)),
                violation("a second ICReq", 2, 0, icReq(0)),
                violation("KDReq on a queue", 2, 0, Pdu.of(0x0a, 0, 12)),
                violation("a header digest flag", 1, 1, command(0, 2, BUFFER, 0).u8(1, 1)),
                violation("a data digest flag", 1, 1, h2cData(2, 1, 0, 0, pattern(8))),
                violation("header length", 1, 2, command(0, 2, BUFFER, 0).u8(2, 24)),
                violation(
                        "data off a dword",
                        1,
                        3,
                        command(WRITE, 2, IN_CAPSULE, 4).data(74, pattern(4))),
                violation(
                        "a capsule past IOCCSZ",
                        1,
                        4,
                        command(WRITE, 2, IN_CAPSULE, 1028).data(72, pattern(1028))),
                violation(
                        "a capsule of 4 GiB",
                        1,
                        4,
                        command(WRITE, 2, IN_CAPSULE, 4).u8(3, 72).u32(4, -1)),
                violation("more commands than entries", 2, 0, flush, flush, flush, flush),
                violation("an unknown tag", 1, 10, h2cData(0, 1, 9, 0, pattern(8))),
                violation("a tag that was never sent", 1, 10, flush, h2cData(0, 5, 1, 0, pattern(8))),
                violation("another command's tag", 1, 8, h2cData(0, 2, 0, 0, pattern(8))),
                violation(
                        "DATAL against PLEN",
                        1,
                        16,
                        h2cData(0, 1, 0, 0, pattern(8)).u32(16, 4)),
                violation("a gap in the data", 2, 0, h2cData(0, 1, 0, 4, pattern(8))),
                violation("data past the R2T", 4, 0, h2cData(LAST, 1, 0, 0, pattern(20))),
                violation(
                        "past MAXH2CDATA",
                        5,
                        0,
                        h2cData(0, 1, 0, 0, pattern(4)).u32(4, MIB + 28).u32(16, MIB + 4)),
                violation("LAST_PDU too early", 1, 1, h2cData(LAST, 1, 0, 0, pattern(8))),
                violation("LAST_PDU missing", 1, 1, h2cData(0, 1, 0, 0, pattern(16))),
                violation(
                        "data after LAST_PDU",
                        2,
                        0,
                        h2cData(LAST, 1, 0, 0, pattern(16)),
                        h2cData(0, 1, 0, 0, pattern(4))));
    }

    private static Arguments violation(String name, int status, int offset, Pdu... pdus) {
        return argumentSet(name, status, offset, pdus);
    }

    @ParameterizedTest
    @MethodSource("violations")
    void aViolationEndsTheConnectionAndNothingAfterItIsRead(int status, int offset, Pdu[] pdus) {
        controller.connect(icReq(0), true);
        wire.send(command(WRITE, 1, BUFFER, 16));

        wire.send(pdus);
        wire.send(command(0, 99, BUFFER, 0));

        wire.assertTerminated(C2H_TERM_REQ, status, offset, pdus[pdus.length - 1]);
        assertThat(controller.failure).isNotNull();
        assertThat(controller.exchanges)
                .noneMatch(exchange -> exchange.command().id() == 99);
    }

    @Test
    void aWrongHeaderDigestIsFatalAndIsQuoted() {
        controller.connect(icReq(1), true);
        Pdu damaged = command(0, 1, BUFFER, 0).digested().corrupt(5);

        wire.send(damaged);

        wire.assertTerminated(C2H_TERM_REQ, 3, damaged.u32(72), damaged);
    }

    @ParameterizedTest
    @ValueSource(ints = {23, 24, 152, 153})
    void aTerminationRequestOfAnyLengthClosesTheConnectionWithoutAnAnswer(int length) {
        controller.connect(icReq(3), true);

        wire.send(Pdu.of(2, 0, 24).u32(4, length));

        assertThat(wire.channel.isOpen()).isFalse();
        assertThat(wire.received()).isEmpty();
    }

    @Test
    void commandsBeyondTheQueuesBufferWaitWithoutMemoryButOthersPassThem() {
        controller.connect(icReq(0), true);

        wire.send(command(READ, 1, BUFFER, 2 * MIB), command(READ, 2, BUFFER, 2 * MIB), command(0, 3, BUFFER, 0));

        assertThat(controller.exchanges)
                .map(exchange -> exchange.command().id())
                .containsExactly(1, 3);
        assertThat(wire.heldBytes()).isLessThan(3L * MIB);
        controller.finish();
        wire.received();
        assertThat(controller.exchanges)
                .map(exchange -> exchange.command().id())
                .containsExactly(3, 2);
    }

    @Test
    void adminQueuesShareOneBudgetThatHoldsBackOnlyLargeCommands() {
        var admin = new ControllerLink.Queue(0, 4, true, 1024, MIB, MIB);
        var crowd = Stream.generate(Controller::new)
                .limit(AdminBuffers.SHARED_BYTES / (MIB - AdminBuffers.ALLOWANCE_BYTES) + 1)
                .toList();
        for (Controller other : crowd) {
            other.connect(icReq(0), admin);
            other.wire.send(command(READ, 1, BUFFER, MIB));
        }
        controller.connect(icReq(0), admin);

        wire.send(command(READ, 1, BUFFER, 4096), command(READ, 2, BUFFER, MIB / 2));
        assertThat(controller.exchanges).hasSize(1);

        crowd.forEach(Controller::close);
        assertThat(controller.exchanges).hasSize(2);
    }

    @Test
    void aHostThatDoesNotReadGetsNothingMoreExecuted() {
        controller.connect(icReq(0), true);
        wire.channel.unsafe().outboundBuffer().setUserDefinedWritability(1, false);

        wire.send(command(READ, 1, BUFFER, 4096));
        assertThat(controller.exchanges).isEmpty();

        wire.channel.unsafe().outboundBuffer().setUserDefinedWritability(1, true);
        wire.channel.runPendingTasks();
        assertThat(controller.exchanges).hasSize(1);
    }

    @Test
    void aClosedLinkQuiescesOnlyWhenItsLastCommandEnds() {
        controller.connect(icReq(0), true);
        wire.send(command(WRITE, 1, IN_CAPSULE, 8).data(72, pattern(8)), command(WRITE, 2, BUFFER, 64));

        wire.channel.close();
        assertThat(controller.quiesced).isZero();

        assertThat(controller.finish()).isEqualTo(pattern(8));
        assertThat(controller.quiesced).isOne();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void kickstartPdusHaveNoPaddingAndTheirTrueLength(boolean digests) {
        controller.open(4, true);
        wire.send(icReq(digests ? 3 : 0).u8(1, 0x80).u8(10, 31));
        wire.receivedOne();
        Pdu request =
                Pdu.of(0x0a, 0, 12).u16(8, 1).u16(10, 5).data(12, pattern(290)).u8(3, 0);

        wire.send(digests ? request.digested() : request);

        byte[] name = Arrays.copyOf(CDC.value().getBytes(UTF_8), 256);
        Pdu expected = Pdu.of(0x0b, 0, 10).u8(8, 2).u8(9, 0x40).data(10, name).u8(3, 0);
        assertThat(wire.receivedOne().bytes())
                .hasSize(digests ? 274 : 266)
                .isEqualTo((digests ? expected.digested() : expected).bytes());
        assertThat(controller.kickstarts).singleElement().satisfies(seen -> {
            assertThat(seen.discoveryEntries()).isEqualTo(5);
            assertThat(seen.records()).isEqualTo(pattern(290));
        });
    }

    static Stream<Arguments> kickstartViolations() {
        return Stream.of(
                argumentSet("a command", command(0, 1, BUFFER, 0), 2, 0),
                argumentSet(
                        "fewer records than counted",
                        Pdu.of(0x0a, 0, 12).u16(8, 2).u32(4, 302),
                        1,
                        4),
                argumentSet("too many records", Pdu.of(0x0a, 0, 12).u16(8, 257).u32(4, 12 + 257 * 290), 6, 8));
    }

    @ParameterizedTest
    @MethodSource("kickstartViolations")
    void aKickstartConnectionTakesOnlyWellFormedRequests(Pdu pdu, int status, int offset) {
        controller.open(4, true);

        wire.send(icReq(0).u8(1, 0x80), pdu);

        wire.assertTerminated(C2H_TERM_REQ, status, offset, pdu);
    }
}
