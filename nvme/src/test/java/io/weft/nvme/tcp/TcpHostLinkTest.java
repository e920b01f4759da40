package io.weft.nvme.tcp;

import static io.weft.nvme.tcp.Pdu.c2hData;
import static io.weft.nvme.tcp.Pdu.icResp;
import static io.weft.nvme.tcp.Pdu.pattern;
import static io.weft.nvme.tcp.Pdu.r2t;
import static io.weft.nvme.tcp.Pdu.response;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.argumentSet;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.weft.nvme.transport.HostLink;
import io.weft.nvme.transport.Submission;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Status;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class TcpHostLinkTest {
    private static final int H2C_TERM_REQ = 2;
    private static final int LAST = 4;
    private static final int SUCCESS = 8;

    private record Io(Command command, ByteBuf data, int dataIndex, int dataLength, boolean mayBeShort)
            implements Submission {}

    private static final class Host implements HostLink.Listener, AutoCloseable {
        final Wire wire = new Wire();
        final List<Status> completions = new ArrayList<>();
        TcpHostLink link;
        IOException failure;

        Pdu open(Digests digests, int alignment) {
            link = new TcpHostLink(wire.channel, digests, alignment);
            wire.channel.pipeline().addLast(link);
            link.start(4, this);
            link.limitInCapsuleData(1024);
            link.initialize(0);
            return wire.receivedOne();
        }

        void connect(Digests digests) {
            open(digests, 4);
            wire.send(icResp(digests.toField()));
        }

        Pdu submit(int opcode, int id, byte[] data) {
            link.send(new Io(Command.of(opcode).id(id), Unpooled.wrappedBuffer(data), 0, data.length, false));
            return wire.receivedOne();
        }

        @Override
        public void completed(int commandId, Status status, long result) {
            completions.add(status);
        }

        @Override
        public void wornOut() {}

        @Override
        public void lost(IOException cause) {
            failure = cause;
        }

        @Override
        public void close() {
            wire.close();
        }
    }

    @AutoClose
    private final Host host = new Host();

    @Test
    void icReqStatesDigestsAndAlignment() {
        assertThat(host.open(new Digests(false, true), 64).bytes())
                .isEqualTo(Pdu.icReq(2).u8(10, 15).bytes());
    }

    @Test
    void aSmallWriteTravelsInItsCapsuleWithBothDigests() {
        host.connect(Digests.BOTH);

        Pdu capsule = host.submit(Opcode.Io.WRITE, 3, pattern(1024));

        Pdu expected = Pdu.command(1, 3, 0x01, 1024).u8(9, 0x40).data(72, pattern(1024));
        assertThat(capsule.bytes()).isEqualTo(expected.digested().bytes());
    }

    @Test
    void aLargeWriteAnswersEachR2tInAlignedPdusWithinTheControllersLimit() {
        host.open(Digests.NONE, 4);
        host.wire.send(icResp(0).u8(10, 15));
        byte[] data = pattern(12288);
        Pdu capsule = host.submit(Opcode.Io.WRITE, 1, data);
        assertThat(capsule.bytes())
                .isEqualTo(Pdu.command(1, 1, 0x5a, 12288).u8(9, 0x40).bytes());

        host.wire.send(r2t(1, 77, 0, 5000));
        List<Pdu> sent = new ArrayList<>(host.wire.received());
        host.wire.send(r2t(1, 78, 5000, 7288));
        sent.addAll(host.wire.received());
        host.wire.send(response(1, 0));

        // Flags, data start, command, tag, offset, length.
        assertThat(sent)
                .map(pdu -> List.of(pdu.u8(1), pdu.u8(3), pdu.u16(8), pdu.u16(10), pdu.u32(12), pdu.u32(16)))
                .containsExactly(
                        List.of(0, 64, 1, 77, 0, 4096),
                        List.of(LAST, 64, 1, 77, 4096, 904),
                        List.of(0, 64, 1, 78, 5000, 4096),
                        List.of(LAST, 64, 1, 78, 9096, 3192));
        assertThat(sent)
                .allSatisfy(pdu -> assertThat(pdu.data())
                        .isEqualTo(Arrays.copyOfRange(data, pdu.u32(12), pdu.u32(12) + pdu.u32(16))));
        assertThat(host.completions).containsExactly(Status.SUCCESS);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void everyPduIsReadAlikeWhereverTheStreamIsSplit(boolean digests) {
        Pdu[] pdus = {
            c2hData(0, 0, 0, pattern(8)),
            r2t(2, 5, 0, 2048),
            c2hData(LAST | SUCCESS, 1, 0, pattern(12)),
            c2hData(LAST, 0, 8, pattern(16)),
            response(0, 0),
            response(2, 0x81)
        };
        byte[] stream = Pdu.join(
                Stream.of(pdus).map(pdu -> digests ? pdu.digested() : pdu).toArray(Pdu[]::new));
        for (int split = 0; split <= stream.length; split++) {
            try (var fresh = new Host()) {
                fresh.open(digests ? Digests.BOTH : Digests.NONE, 4);
                fresh.wire.sendSplitAt(split % 128, icResp(digests ? 3 : 0).bytes());
                byte[] first = new byte[24];
                byte[] second = new byte[12];
                fresh.submit(Opcode.Io.READ, 0, first);
                fresh.submit(Opcode.Io.READ, 1, second);
                fresh.submit(Opcode.Io.WRITE, 2, pattern(2048));

                fresh.wire.sendSplitAt(split, stream);

                assertThat(fresh.completions).map(Status::code).containsExactly(0, 0, 0x81);
                assertThat(first).startsWith(pattern(8)).endsWith(pattern(16));
                assertThat(second).isEqualTo(pattern(12));
                assertThat(fresh.wire.receivedOne().data()).isEqualTo(pattern(2048));
            }
        }
    }

    @Test
    void paddingBeforeAlignedDataIsSkipped() {
        host.open(Digests.NONE, 16);
        host.wire.send(icResp(0));
        byte[] data = new byte[8];
        host.submit(Opcode.Io.READ, 0, data);

        host.wire.send(Pdu.of(7, LAST | SUCCESS, 24).u32(16, 8).data(32, pattern(8)));

        assertThat(data).isEqualTo(pattern(8));
        assertThat(host.completions).containsExactly(Status.SUCCESS);
    }

    @Test
    void dataOffTheAgreedAlignmentIsFatal() {
        host.open(Digests.NONE, 16);
        host.wire.send(icResp(0));
        host.submit(Opcode.Io.READ, 0, new byte[8]);
        Pdu unaligned = c2hData(LAST, 0, 0, pattern(8));

        host.wire.send(unaligned);

        host.wire.assertTerminated(H2C_TERM_REQ, 1, 3, unaligned);
    }

    @Test
    void aWrongDataDigestFailsOnlyItsCommandAndOnlyAsTransient() {
        host.connect(Digests.BOTH);
        host.submit(Opcode.Io.READ, 0, new byte[16]);
        host.submit(Opcode.Io.READ, 1, new byte[8]);

        host.wire.send(
                c2hData(0, 0, 0, pattern(8)).digested().corrupt(-5),
                c2hData(LAST | SUCCESS, 0, 8, pattern(8)).digested(),
                c2hData(LAST | SUCCESS, 1, 0, pattern(8)).digested());

        assertThat(host.completions).containsExactly(Status.TRANSIENT_TRANSPORT_ERROR, Status.SUCCESS);
        assertThat(host.failure).isNull();
    }

    static Stream<Arguments> badInitializations() {
        return Stream.of(
                argumentSet("format version", icResp(1).u16(8, 1), 6, 8),
                argumentSet("alignment", icResp(1).u8(10, 32), 1, 10),
                argumentSet("a digest not requested", icResp(3), 1, 11),
                argumentSet("a digest declined", icResp(0), 6, 11),
                argumentSet("small MAXH2CDATA", icResp(1).u32(12, 4092), 1, 12),
                argumentSet("unaligned MAXH2CDATA", icResp(1).u32(12, 4098), 1, 12),
                argumentSet("header length", icResp(1).u8(2, 24), 1, 2),
                argumentSet("PDU length", icResp(1).u32(4, 132), 1, 4),
                argumentSet("an ICReq", Pdu.icReq(1), 1, 0),
                argumentSet("a response first", response(0, 0), 2, 0));
    }

    @ParameterizedTest
    @MethodSource("badInitializations")
    void aBadIcRespIsFatal(Pdu pdu, int status, int offset) {
        host.open(new Digests(true, false), 4);

        host.wire.send(pdu);

        host.wire.assertTerminated(H2C_TERM_REQ, status, offset, pdu);
    }

    /// Command 0 reads 16 bytes, command 1 writes 2048 by R2T, and command 2 writes in its capsule.
    static Stream<Arguments> violations() {
        return Stream.of(
                violation("a reserved type", 1, 0, Pdu.of(0x0d, 0, 24)),
                violation("the wrong direction", 1, 0, Pdu.h2cData(0, 0, 0, 0, pattern(4))),
                violation("a second ICResp", 2, 0, icResp(0)),
                violation("KDResp on a queue", 2, 0, Pdu.of(0x0b, 0, 10)),
                violation("a header digest flag", 1, 1, response(0, 0).u8(1, 1)),
                violation("a data digest flag", 1, 1, c2hData(2, 0, 0, pattern(8))),
                violation("header length", 1, 2, response(0, 0).u8(2, 28)),
                violation(
                        "data inside the header",
                        1,
                        3,
                        c2hData(0, 0, 0, pattern(8)).u8(3, 20)),
                violation("a response with data", 1, 4, response(0, 0).u32(4, 28)),
                violation("a PDU shorter than its header", 1, 4, response(0, 0).u32(4, 8)),
                violation("a response to nothing", 1, 20, response(3, 0)),
                violation("SUCCESS without LAST_PDU", 1, 1, c2hData(SUCCESS, 0, 0, pattern(16))),
                violation("data for an unknown command", 1, 8, c2hData(0, 900, 0, pattern(8))),
                violation(
                        "DATAL against PLEN",
                        1,
                        16,
                        c2hData(0, 0, 0, pattern(8)).u32(16, 12)),
                violation("DATAL off a dword", 1, 16, c2hData(0, 0, 0, pattern(6))),
                violation("a gap in the data", 2, 0, c2hData(0, 0, 4, pattern(8))),
                violation("data past the buffer", 4, 0, c2hData(0, 0, 0, pattern(20))),
                violation("an offset that wraps", 4, 0, c2hData(0, 0, -4, pattern(8))),
                violation(
                        "4 GiB of data",
                        4,
                        0,
                        c2hData(0, 0, 0, pattern(8)).u32(4, -4).u32(16, -28)),
                violation("data after LAST_PDU", 2, 0, c2hData(LAST, 0, 0, pattern(8)), c2hData(0, 0, 8, pattern(8))),
                violation("data for a write", 2, 0, c2hData(0, 1, 0, pattern(8))),
                violation("success of a short read", 2, 0, c2hData(LAST, 0, 0, pattern(8)), response(0, 0)),
                violation("success of an unsent write", 2, 0, response(1, 0)),
                violation("R2T for an unknown command", 1, 8, r2t(3, 0, 0, 4)),
                violation("R2T for a read", 2, 0, r2t(0, 0, 0, 4)),
                violation("R2T for in-capsule data", 2, 0, r2t(2, 0, 0, 4)),
                violation("R2T with a gap", 2, 0, r2t(1, 0, 4, 4)),
                violation("R2T past the buffer", 4, 0, r2t(1, 0, 0, 2052)),
                violation("R2T for nothing", 1, 16, r2t(1, 0, 0, 0)),
                violation("more R2Ts than MAXR2T", 5, 0, r2t(1, 0, 0, 4), r2t(1, 1, 4, 4)));
    }

    private static Arguments violation(String name, int status, int offset, Pdu... pdus) {
        return argumentSet(name, status, offset, pdus);
    }

    @ParameterizedTest
    @MethodSource("violations")
    void aViolationEndsTheConnectionAndNothingAfterItIsRead(int status, int offset, Pdu[] pdus) {
        host.connect(Digests.NONE);
        host.submit(Opcode.Io.READ, 0, new byte[16]);
        host.submit(Opcode.Io.WRITE, 1, pattern(2048));
        host.submit(Opcode.Io.WRITE, 2, pattern(512));

        host.wire.send(pdus);
        host.wire.send(response(2, 0));

        host.wire.assertTerminated(H2C_TERM_REQ, status, offset, pdus[pdus.length - 1]);
        assertThat(host.failure).isNotNull();
        assertThat(host.completions).isEmpty();
    }

    @Test
    void aWrongHeaderDigestIsFatalAndIsQuoted() {
        host.connect(Digests.BOTH);
        host.submit(Opcode.Io.FLUSH, 0, new byte[0]);
        Pdu damaged = response(0, 0).digested().corrupt(9);

        host.wire.send(damaged);

        host.wire.assertTerminated(H2C_TERM_REQ, 3, damaged.u32(24), damaged);
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void aMissingDigestFlagIsFatal(int flag) {
        host.connect(Digests.fromField(flag));
        host.submit(Opcode.Io.READ, 0, new byte[8]);
        Pdu bare = c2hData(LAST, 0, 0, pattern(8));

        host.wire.send(bare);

        host.wire.assertTerminated(H2C_TERM_REQ, 1, 1, bare);
    }

    @Test
    void afterItsTerminationRequestTheHostWaitsThirtySecondsForTheControllerToClose() {
        host.connect(Digests.NONE);
        host.wire.channel.freezeTime();
        host.wire.send(response(3, 0));

        host.wire.channel.advanceTimeBy(29, TimeUnit.SECONDS);
        host.wire.channel.runPendingTasks();
        assertThat(host.wire.channel.isOpen()).isTrue();
        host.wire.channel.advanceTimeBy(1, TimeUnit.SECONDS);
        host.wire.channel.runPendingTasks();
        assertThat(host.wire.channel.isOpen()).isFalse();
    }

    @ParameterizedTest
    @ValueSource(ints = {23, 24, 152, 153})
    void aTerminationRequestOfAnyLengthClosesTheConnectionWithoutAnAnswer(int length) {
        host.connect(Digests.BOTH);

        host.wire.send(Pdu.of(3, 0, 24).u32(4, length).u16(8, 2));

        assertThat(host.wire.channel.isOpen()).isFalse();
        assertThat(host.wire.received()).isEmpty();
        assertThat(host.failure)
                .hasMessageContaining(length == 24 || length == 152 ? "PDU Sequence Error" : length + " bytes");
    }
}
