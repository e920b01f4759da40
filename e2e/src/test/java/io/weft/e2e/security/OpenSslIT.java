package io.weft.e2e.security;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.util.concurrent.Future;
import io.weft.e2e.Command;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.KeyExchangeGroup;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.tls.TlsSession;
import java.io.ByteArrayOutputStream;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/// The handshake and the record layer against OpenSSL, without NVMe on top. Its tools take only SHA-256 PSKs.
class OpenSslIT {
    private static final Nqn HOST = new Nqn("nqn.2026-01.com.example:host");
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:array");
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    /// Several records' worth.
    private static final String LINES =
            IntStream.range(0, 20_000).mapToObj(line -> line + "\n").collect(Collectors.joining()) + "end\n";

    private final ConfiguredKey key = ConfiguredKey.generate(Hash.SHA256);
    private final TlsPsk psk = key.retain(HOST).tlsPsk(SUBSYSTEM, IdentityVersion.V1);
    private final List<String> pskOptions = List.of(
            "-psk_identity", psk.identity().toString(), "-psk", HexFormat.of().formatHex(psk.secret()));
    private final EventLoopGroup loop = new MultiThreadIoEventLoopGroup(1, EpollIoHandler.newFactory());
    private final CompletableFuture<Future<Optional<TlsSession>>> accepted = new CompletableFuture<>();
    private final ByteArrayOutputStream received = new ByteArrayOutputStream();

    @BeforeAll
    static void requireOpenSsl() {
        Tools.requireInstalled("openssl");
    }

    @AfterEach
    void stop() {
        loop.shutdownGracefully(0, 0, TimeUnit.SECONDS).syncUninterruptibly();
    }

    @ParameterizedTest
    @CsvSource({"X25519", "P-384", "P-256", "ffdhe3072", "X448:P-384"})
    void itsClientTalksToOurController(String groups) {
        try (Running client =
                client(pskOptions, "-groups", groups, "-quiet").input(LINES).start()) {
            client.awaitLine("end");
            assertThat(client.out()).isEqualTo(LINES);
        }
    }

    @ParameterizedTest
    @CsvSource({"X25519, X25519", "P-384, SECP384R1", "P-256, SECP256R1", "ffdhe3072, FFDHE3072"})
    void ourHostTalksToItsServer(String theirName, KeyExchangeGroup group) {
        try (Running server = server(pskOptions, "-nocert", "-groups", theirName, "-rev")) {
            Channel channel = connect(server);
            HostTls.required(key)
                    .withGroups(List.of(group))
                    .handshake(channel, HOST, SUBSYSTEM)
                    .syncUninterruptibly();
            channel.writeAndFlush(Unpooled.copiedBuffer(LINES, US_ASCII));
            String reversed = LINES.lines()
                    .map(line -> new StringBuilder(line).reverse() + "\n")
                    .collect(Collectors.joining());
            await().atMost(PATIENCE).until(() -> received.size() >= reversed.length());
            assertThat(received.toString(US_ASCII)).isEqualTo(reversed);
        }
    }

    @Test
    void ourHostRefusesACertificateInPlaceOfThePsk(@TempDir Path directory) {
        Path pem = directory.resolve("server.pem");
        Command.of(
                        "openssl",
                        "req",
                        "-x509",
                        "-newkey",
                        "ed25519",
                        "-noenc",
                        "-subj",
                        "/CN=array",
                        "-keyout",
                        pem,
                        "-out",
                        pem)
                .output();
        try (Running server = server("-cert", pem)) {
            assertThat(HostTls.required(key)
                            .handshake(connect(server), HOST, SUBSYSTEM)
                            .awaitUninterruptibly()
                            .cause())
                    .hasMessageContaining("a certificate in place of the PSK");
        }
    }

    @ParameterizedTest
    @CsvSource({"-tls1_3, offered no PSK", "-tls1_2, protocol_version"})
    void ourControllerRefusesAClientThatWantsACertificate(String version, String cause) {
        assertThat(client(version).input(LINES).run().succeeded()).isFalse();
        assertThat(accepted.join().awaitUninterruptibly().cause()).hasMessageContaining(cause);
        assertThat(received.size()).isZero();
    }

    /// Their client, aimed at a controller of ours that sends back what it gets.
    private Command client(Object... options) {
        ControllerTls tls = ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key));
        Channel listener = new ServerBootstrap()
                .group(loop)
                .channel(EpollServerSocketChannel.class)
                .childHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        accepted.complete(tls.accept(channel));
                        channel.pipeline().addLast(new Recorder(true));
                    }
                })
                .bind("127.0.0.1", 0)
                .syncUninterruptibly()
                .channel();
        int port = ((InetSocketAddress) listener.localAddress()).getPort();
        return Command.of("openssl", "s_client", "-connect", "127.0.0.1:" + port, options);
    }

    private static Running server(Object... options) {
        return Command.of("openssl", "s_server", "-accept", "127.0.0.1:0", "-tls1_3", options)
                .holdInputOpen()
                .start();
    }

    private Channel connect(Running server) {
        return new Bootstrap()
                .group(loop)
                .channel(EpollSocketChannel.class)
                .handler(new Recorder(false))
                .connect(
                        "127.0.0.1",
                        Integer.parseInt(server.awaitLine("ACCEPT .*:(\\d+)").group(1)))
                .syncUninterruptibly()
                .channel();
    }

    private final class Recorder extends SimpleChannelInboundHandler<ByteBuf> {
        private final boolean echo;

        Recorder(boolean echo) {
            this.echo = echo;
        }

        @Override
        protected void channelRead0(ChannelHandlerContext ctx, ByteBuf data) {
            received.writeBytes(ByteBufUtil.getBytes(data));
            if (echo) {
                ctx.writeAndFlush(data.retain());
            }
        }
    }
}
