package io.weft.nvme.tcp;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PduWriterTest {
    private static final int PDUS = 200;

    /// Answers a read with many PDUs, all in one turn of the event loop, and notes what each flush carries.
    private static final class Burst extends ChannelDuplexHandler {
        final List<Integer> batches = new ArrayList<>();
        private int written;

        @Override
        public void channelRead(ChannelHandlerContext context, Object data) {
            var writer = new PduWriter(context.channel());
            for (int i = 0; i < PDUS; i++) {
                writer.begin(PduType.C2H_DATA, 0);
                writer.send((byte[]) data);
            }
        }

        @Override
        public void write(ChannelHandlerContext context, Object message, ChannelPromise promise) {
            written += ((ByteBuf) message).readableBytes();
            context.write(message, promise);
        }

        @Override
        public void flush(ChannelHandlerContext context) {
            batches.add(written);
            written = 0;
            context.flush();
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {512, 4096, 8192})
    void eachBatchButTheLastAlmostFillsOnePacket(int dataBytes) {
        var burst = new Burst();
        try (var wire = new Wire()) {
            wire.channel.pipeline().addLast(burst);

            wire.channel.writeInbound((Object) new byte[dataBytes]);

            assertThat(wire.received()).hasSize(PDUS);
            assertThat(burst.batches.subList(0, burst.batches.size() - 1))
                    .isNotEmpty()
                    .allSatisfy(bytes -> assertThat(bytes).isBetween(56 * 1024, 62 * 1024));
        }
    }
}
