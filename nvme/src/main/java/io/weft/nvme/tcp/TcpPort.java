package io.weft.nvme.tcp;

import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.socket.SocketChannel;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Transport;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.transport.ControllerLink;
import io.weft.nvme.transport.EventLoops;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.transport.Port;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/// A listening NVMe/TCP socket.
public final class TcpPort implements Port {
    private final Channel socket;
    private final Endpoint endpoint;

    private TcpPort(Channel socket, Endpoint asked) {
        this.socket = socket;
        endpoint = Endpoint.tcp(asked.host(), ((InetSocketAddress) socket.localAddress()).getPort());
    }

    /// Listens, and gives `acceptor` each connection as soon as TCP has made it, so that its limits cover
    /// handshakes.
    public static TcpPort open(
            EventLoops loops,
            Endpoint endpoint,
            ControllerTls tls,
            Kickstart.@Nullable Handler kickstart,
            Function<ControllerLink, ControllerLink.Listener> acceptor)
            throws IOException {
        var bootstrap = new ServerBootstrap()
                .group(loops.group())
                .channel(EpollServerSocketChannel.class)
                .option(ChannelOption.SO_REUSEADDR, true)
                .childHandler(new ChannelInitializer<SocketChannel>() {
                    @Override
                    protected void initChannel(SocketChannel channel) {
                        accept(channel, tls, kickstart, acceptor);
                    }
                });
        try {
            var binding = bootstrap.bind(endpoint.resolve());
            Futures.await(binding);
            return new TcpPort(binding.channel(), endpoint);
        } catch (IOException e) {
            throw new IOException("cannot listen on " + endpoint.authority() + ": " + Sockets.plainReason(e), e);
        }
    }

    private static void accept(
            SocketChannel channel,
            ControllerTls tls,
            Kickstart.@Nullable Handler kickstart,
            Function<ControllerLink, ControllerLink.Listener> acceptor) {
        Sockets.tune(channel);
        var link = new TcpControllerLink(
                channel,
                Endpoint.of(Transport.TCP, channel.localAddress()),
                Endpoint.of(Transport.TCP, channel.remoteAddress()),
                Integer.BYTES,
                kickstart,
                acceptor);
        channel.pipeline().addLast(link);
        var handshake = tls.accept(channel);
        handshake.addListener(_ -> {
            if (handshake.isSuccess()) {
                link.secured(handshake.getNow());
            } else {
                link.drop(Futures.asIoException(handshake.cause()));
            }
        });
    }

    @Override
    public Endpoint endpoint() {
        return endpoint;
    }

    @Override
    public void close() {
        socket.close().awaitUninterruptibly();
    }
}
