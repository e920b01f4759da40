package io.weft.nvme.tcp;

import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.epoll.EpollSocketChannel;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.tls.TlsSession;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.transport.HostLink;
import java.io.IOException;
import java.net.ConnectException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;

/// Opens connections to one port: TCP, then TLS unless it is disabled, then ICReq. Its methods block.
///
/// @param timeout for all three steps together
public record TcpDialer(Endpoint endpoint, Nqn host, Nqn subsystem, HostTls tls, Digests digests, Duration timeout) {
    /// Opens a connection for a queue pair.
    ///
    /// @throws ConnectException if nothing answered at the address
    public HostLink dial(EventLoop loop) throws IOException {
        return open(loop, established -> {
            var link = new TcpHostLink(established.channel, digests, Integer.BYTES);
            established.channel.pipeline().addLast(link);
            established.session.ifPresent(session -> session.onNearingLimit(link::wearOut));
            return link.initialize(0).thenApply(_ -> link);
        });
    }

    /// Asks a CDC for a pull registration.
    public Kickstart.Response kickstart(EventLoop loop, Kickstart.Request request) throws IOException {
        return open(loop, established -> {
            var connection = new KickstartConnection(established.channel, digests);
            established.channel.pipeline().addLast(connection);
            return connection.ask(request).whenComplete((_, _) -> established.channel.close());
        });
    }

    private record Established(Channel channel, Optional<TlsSession> session) {}

    private <T> T open(EventLoop loop, Function<Established, CompletableFuture<T>> protocol) throws IOException {
        ChannelFuture connecting = new Bootstrap()
                .group(loop)
                .channel(EpollSocketChannel.class)
                .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, 0)
                // Whatever a peer sends too early must meet a handler that refuses it.
                .option(ChannelOption.AUTO_READ, false)
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        Sockets.tune(channel);
                    }
                })
                .connect(endpoint.resolve());
        Channel channel = connecting.channel();
        var established = new CompletableFuture<Established>();
        CompletableFuture<T> done = established.thenCompose(protocol);
        connecting.addListener(connected -> {
            if (connected.isSuccess()) {
                secure(channel, established);
                channel.config().setAutoRead(true);
            } else {
                established.completeExceptionally(
                        new ConnectException(Sockets.plainReason(Futures.asIoException(connected.cause()))));
            }
        });
        Future<?> limit = loop.schedule(
                () -> done.completeExceptionally(timedOut(channel)), timeout.toMillis(), TimeUnit.MILLISECONDS);
        try {
            return Futures.await(done);
        } catch (IOException e) {
            channel.close();
            throw e;
        } finally {
            limit.cancel(false);
        }
    }

    private void secure(Channel channel, CompletableFuture<Established> established) {
        if (tls.mode() == TlsMode.DISABLED) {
            established.complete(new Established(channel, Optional.empty()));
            return;
        }
        var handshake = tls.handshake(channel, host, subsystem);
        handshake.addListener(_ -> {
            if (handshake.isSuccess()) {
                established.complete(new Established(channel, Optional.of(handshake.getNow())));
            } else {
                established.completeExceptionally(handshake.cause());
            }
        });
    }

    private IOException timedOut(Channel channel) {
        String message = "no answer within " + timeout.toMillis() + " ms";
        return channel.isActive() ? new IOException(message) : new ConnectException(message);
    }
}
