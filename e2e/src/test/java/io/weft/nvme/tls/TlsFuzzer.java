package io.weft.nvme.tls;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.util.concurrent.Future;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import org.bouncycastle.tls.ContentType;
import org.bouncycastle.tls.HandshakeType;
import org.bouncycastle.tls.TlsFatalAlert;
import org.bouncycastle.tls.TlsFatalAlertReceived;

/// Both handshakes and the record reader. An input's first byte chooses among them, and its second is the size of the
/// pieces in which the rest arrives.
public final class TlsFuzzer {
    private static final Nqn HOST = new Nqn("nqn.host");
    private static final Nqn SUBSYSTEM = new Nqn("nqn.subsystem");
    private static final ConfiguredKey KEY =
            ConfiguredKey.parse("NVMeTLSkey-1:01:VRLbtnN9AQb2WXW3c9+wEf/DRLz0QuLdbYvEhwtdWwNf9LrZ:");

    private enum Victim {
        CONTROLLER,
        HOST,
        /// The input is the wire.
        READER,
        /// The input is the content of genuine records, each after its length and ending in its type.
        READER_OF_A_PEER_WITH_THE_KEY
    }

    private static final List<Victim> VICTIMS = List.of(Victim.values());

    private TlsFuzzer() {}

    public static List<byte[]> seeds() {
        var host = new EmbeddedChannel();
        var controller = new EmbeddedChannel();
        var _ = connect(host);
        var _ = accept(controller);
        byte[] hello = sent(host);
        controller.writeInbound(Unpooled.wrappedBuffer(hello));
        byte[] answer = sent(controller);
        host.finishAndReleaseAll();
        controller.finishAndReleaseAll();
        byte[] data = {2, 'a', ContentType.application_data};
        byte[] ticket = {6, HandshakeType.new_session_ticket, 0, 0, 1, 0, ContentType.handshake};
        byte[] keyUpdate = {6, HandshakeType.key_update, 0, 0, 1, 1, ContentType.handshake};
        return List.of(
                seed(Victim.CONTROLLER, hello),
                seed(Victim.HOST, answer),
                seed(Victim.READER, answer),
                seed(Victim.READER_OF_A_PEER_WITH_THE_KEY, data, ticket, data, keyUpdate));
    }

    public static void fuzzerTestOneInput(byte[] input) throws IOException {
        if (input.length < 2) {
            return;
        }
        int step = Byte.toUnsignedInt(input[1]) + 1;
        ByteBuf rest = Unpooled.wrappedBuffer(input).skipBytes(2);
        switch (VICTIMS.get(Math.floorMod(input[0], VICTIMS.size()))) {
            case CONTROLLER -> neverCompletes(TlsFuzzer::accept, rest, step);
            case HOST -> neverCompletes(TlsFuzzer::connect, rest, step);
            case READER -> require(!read(rest, step, new byte[32]).isReadable(), "a forged record was read");
            case READER_OF_A_PEER_WITH_THE_KEY -> {
                byte[] secret = Arrays.copyOf(new byte[] {1}, 32);
                int length = rest.readableBytes();
                require(read(seal(rest, secret), step, secret).readableBytes() <= length, "data was made up");
            }
        }
    }

    private static Future<?> accept(EmbeddedChannel channel) {
        return ControllerTls.of(TlsMode.REQUIRED, KeySource.of(KEY)).accept(channel);
    }

    private static Future<?> connect(EmbeddedChannel channel) {
        return HostTls.required(KEY).handshake(channel, HOST, SUBSYSTEM);
    }

    /// Each handshake is new, so nothing that was recorded or invented can finish it.
    private static void neverCompletes(Function<EmbeddedChannel, Future<?>> side, ByteBuf wire, int step) {
        var channel = new EmbeddedChannel();
        Future<?> outcome = side.apply(channel);
        while (wire.isReadable() && channel.isOpen()) {
            channel.writeInbound(wire.readRetainedSlice(Math.min(step, wire.readableBytes())));
        }
        require(!outcome.isSuccess() && channel.inboundMessages().isEmpty(), "a stranger got through");
        channel.finishAndReleaseAll();
        if (outcome.cause().getCause() instanceof RuntimeException crash) {
            throw crash;
        }
    }

    private static ByteBuf seal(ByteBuf contents, byte[] secret) {
        var cipher = new RecordCipher(CipherSuite.TLS_AES_128_GCM_SHA256, secret);
        ByteBuf wire = Unpooled.buffer();
        byte[] record = new byte[RecordCipher.MAX_RECORD];
        while (contents.readableBytes() > 1) {
            int length = Math.clamp(contents.readUnsignedByte(), 1, contents.readableBytes());
            byte[] content = ByteBufUtil.getBytes(contents.readSlice(length));
            wire.writeBytes(record, 0, cipher.seal(content[length - 1], content, length - 1, record));
        }
        return wire;
    }

    private static ByteBuf read(ByteBuf wire, int step, byte[] secret) throws IOException {
        var reader = new RecordReader(new RecordCipher(CipherSuite.TLS_AES_128_GCM_SHA256, secret));
        ByteBuf data = Unpooled.buffer();
        try {
            while (wire.isReadable()) {
                reader.read(wire.readSlice(Math.min(step, wire.readableBytes())), data);
            }
            return data;
        } catch (TlsFatalAlert | TlsFatalAlertReceived ended) {
            return data;
        }
    }

    private static byte[] sent(EmbeddedChannel channel) {
        return ByteBufUtil.getBytes(
                Unpooled.copiedBuffer(channel.outboundMessages().toArray(ByteBuf[]::new)));
    }

    private static byte[] seed(Victim victim, byte[]... parts) {
        ByteBuf seed = Unpooled.buffer().writeByte(VICTIMS.indexOf(victim)).writeByte(0xff);
        return ByteBufUtil.getBytes(seed.writeBytes(Unpooled.wrappedBuffer(parts)));
    }

    private static void require(boolean condition, String otherwise) {
        if (!condition) {
            throw new AssertionError(otherwise);
        }
    }
}
