package io.weft.nvme.tls;

import static io.weft.nvme.tls.RecordCipher.MAX_CONTENT;
import static io.weft.nvme.tls.RecordCipher.OVERHEAD;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.bouncycastle.util.Arrays.concatenate;

import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.concurrent.Promise;
import java.util.Arrays;
import java.util.Random;
import org.bouncycastle.tls.ContentType;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RecordHandlerTest {
    private static final int BLOCK_LIMIT = 16_000;

    private final End sender = new End();
    private final End receiver = new End();
    private final Promise<Void> senderWorn = install(sender, 1, 2);
    private final Promise<Void> receiverWorn = install(receiver, 2, 1);

    /// The sender's cipher once more, to make records that our writer never would.
    private final RecordCipher peer = cipher(1);

    @AfterEach
    void releaseEverything() {
        sender.close();
        receiver.close();
    }

    private static RecordCipher cipher(int seed) {
        return new RecordCipher(CipherSuite.TLS_AES_128_GCM_SHA256, Arrays.copyOf(data(seed), 32));
    }

    private static Promise<Void> install(End end, int sending, int receiving) {
        Promise<Void> worn = end.channel.eventLoop().newPromise();
        end.channel.pipeline().addLast(new RecordHandler(cipher(sending), cipher(receiving), BLOCK_LIMIT, worn));
        return worn;
    }

    private static byte[] data(int length) {
        byte[] data = new byte[length];
        new Random(length).nextBytes(data);
        return data;
    }

    private static byte[] record(RecordCipher cipher, int type, byte[] content) {
        byte[] record = new byte[RecordCipher.MAX_RECORD];
        int length = cipher.seal((short) type, Arrays.copyOf(content, content.length + 1), content.length, record);
        return Arrays.copyOf(record, length);
    }

    @Test
    void recordsSurviveASplitAtEveryByte() {
        byte[] data = data(40);
        for (int split = 1; split < 2 * (data.length + OVERHEAD); split++) {
            byte[] wire = concatenate(sender.send(data), sender.send(data));
            receiver.receive(Arrays.copyOf(wire, split));
            receiver.receive(Arrays.copyOfRange(wire, split, wire.length));
            assertThat(receiver.delivered()).isEqualTo(concatenate(data, data));
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {1, MAX_CONTENT - 73, MAX_CONTENT - 72, MAX_CONTENT - 71, 2 * MAX_CONTENT, 131_072})
    void writesShareFullRecordsUntilAFlush(int length) {
        sender.write(data(72));
        byte[] wire = sender.send(data(length));
        assertThat(wire).hasSize(72 + length + Math.ceilDiv(72 + length, MAX_CONTENT) * OVERHEAD);
        receiver.receive(wire, 7001);
        assertThat(receiver.delivered()).isEqualTo(concatenate(data(72), data(length)));
    }

    @Test
    void trailingZerosAreDataAndPaddingIsNot() {
        receiver.receive(record(peer, 0, new byte[] {7, 0, 0, ContentType.application_data, 0, 0}));
        assertThat(receiver.delivered()).containsExactly(7, 0, 0);
    }

    @Test
    void noChangedByteGetsThrough() {
        byte[] wire = sender.send(data(20));
        for (int index = 0; index < wire.length; index++) {
            try (var victim = new End()) {
                install(victim, 2, 1);
                byte[] forged = Arrays.copyOf(wire, 1000);
                forged[index] ^= 1;
                assertThatThrownBy(() -> victim.receive(forged)).isInstanceOf(TlsException.class);
                assertThat(victim.delivered()).isEmpty();
                assertThat(victim.channel.isOpen()).isFalse();
            }
        }
    }

    @Test
    void aReplayedRecordIsRefused() {
        byte[] wire = sender.send(data(20));
        assertThatThrownBy(() -> receiver.receive(concatenate(wire, wire))).hasMessageContaining("bad_record_mac");
        assertThat(receiver.delivered()).isEqualTo(data(20));
    }

    @Test
    void anOversizedRecordIsRefusedFromItsHeader() {
        assertThatThrownBy(() -> receiver.receive(new byte[] {23, 3, 3, 0x41, 1}))
                .hasMessageContaining("record_overflow");
    }

    @Test
    void aRecordOfOnlyPaddingIsRefused() {
        assertThatThrownBy(() -> receiver.receive(record(peer, 0, new byte[3])))
                .hasMessageContaining("unexpected_message");
    }

    @Test
    void ticketsAreSkippedAndAKeyUpdateIsAnswered() {
        receiver.receive(record(peer, ContentType.handshake, new byte[] {4, 0, 0, 3, 9}));
        receiver.receive(record(peer, ContentType.handshake, new byte[] {9, 9, 24, 0}));
        receiver.receive(record(peer, ContentType.handshake, new byte[] {0, 1, 1}));
        receiver.receive(record(peer.next(), ContentType.application_data, data(5)));
        assertThat(receiver.delivered()).isEqualTo(data(5));

        assertThat(receiver.sent()).isEqualTo(record(cipher(2), ContentType.handshake, new byte[] {24, 0, 0, 1, 0}));
        assertThat(receiver.send(data(9))).isEqualTo(record(cipher(2).next(), ContentType.application_data, data(9)));
    }

    @Test
    void unflushedWritesCountAgainstTheChannelsLimit() {
        sender.write(data(100_000));
        assertThat(sender.channel.isWritable()).isFalse();
        sender.channel.flush();
        assertThat(sender.channel.isWritable()).isTrue();
    }

    @Test
    void aWriteFromAWritabilityEventKeepsItsPlace() {
        sender.channel.pipeline().addLast(new ChannelInboundHandlerAdapter() {
            @Override
            public void channelWritabilityChanged(ChannelHandlerContext ctx) {
                ctx.pipeline().remove(this);
                sender.write(data(3));
            }
        });
        receiver.receive(sender.send(data(100_000)));
        assertThat(receiver.delivered()).isEqualTo(concatenate(data(100_000), data(3)));
    }

    @Test
    void aPromiseWaitsForTheFlush() {
        ChannelFuture written = sender.channel.write(sender.buffer(data(MAX_CONTENT)));
        assertThat(written.isDone()).isFalse();
        sender.channel.flush();
        assertThat(written.isSuccess()).isTrue();
    }

    @Test
    void closingSendsWhatWaitsAndClosesThePeerQuietly() {
        sender.write(data(10));
        sender.channel.close();
        receiver.receive(sender.sent());
        assertThat(receiver.delivered()).isEqualTo(data(10));
        assertThat(receiver.channel.isOpen()).isFalse();
    }

    @Test
    void bothEndsAreWarnedBeforeTheSenderStopsAtTheLimit() {
        receiver.receive(sender.send(data(11 * MAX_CONTENT)));
        assertThat(senderWorn.isDone() || receiverWorn.isDone()).isFalse();
        receiver.receive(sender.send(data(MAX_CONTENT)));
        assertThat(senderWorn.isDone() && receiverWorn.isDone()).isTrue();

        receiver.receive(sender.send(data(4 * MAX_CONTENT)));
        assertThat(sender.channel.isOpen()).isTrue();
        assertThat(sender.channel.write(sender.buffer(data(1))).cause()).isNotNull();
        assertThatThrownBy(sender.channel::checkException).hasMessageContaining("one AES-GCM key");
        assertThat(sender.channel.isOpen()).isFalse();
    }
}
