package io.weft.csi.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.ServerBuilder;
import io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.NettyServerBuilder;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.epoll.EpollDomainSocketChannel;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerDomainSocketChannel;
import io.netty.channel.unix.DomainSocketAddress;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.net.ConnectException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.concurrent.Executor;

/// gRPC servers and channels on Unix sockets. Every call that is served runs on a virtual thread of its own.
public final class UnixSockets {
    private static final String SCHEME = "unix://";

    /// What fits `sun_path`.
    private static final int MAX_PATH_BYTES = 107;

    private static final Executor VIRTUAL_THREADS = Thread::startVirtualThread;

    /// One daemon thread carries all control traffic of a process, apart from the loops that carry I/O. It is made at
    /// first use: the holder, which only parses a path, has nowhere to unpack Netty's native library.
    private static final class Control {
        static final EventLoopGroup LOOP =
                new MultiThreadIoEventLoopGroup(1, new DefaultThreadFactory("grpc", true), EpollIoHandler.newFactory());
    }

    private UnixSockets() {}

    /// Reads `unix://PATH`.
    public static Path parse(String endpoint) {
        if (!endpoint.startsWith(SCHEME) || endpoint.length() == SCHEME.length()) {
            throw new BadInputException(Printable.quote(endpoint) + " is not a socket: write unix:///PATH");
        }
        return Path.of(endpoint.substring(SCHEME.length()));
    }

    /// A server for `socket`, in place of a socket that a dead process left there.
    ///
    /// @throws IOException if a live process, or a file of another kind, has the path
    public static ServerBuilder<?> server(Path socket) throws IOException {
        DomainSocketAddress address = address(socket);
        Files.createDirectories(socket.toAbsolutePath().resolveSibling(""));
        removeIfStale(socket);
        return NettyServerBuilder.forAddress(address)
                .channelType(EpollServerDomainSocketChannel.class)
                .withChildOption(ChannelOption.SO_KEEPALIVE, null)
                .bossEventLoopGroup(Control.LOOP)
                .workerEventLoopGroup(Control.LOOP)
                .executor(VIRTUAL_THREADS);
    }

    /// A channel that connects when it is first used, and again whenever its server comes back.
    public static ManagedChannel channel(Path socket) {
        return NettyChannelBuilder.forAddress(address(socket), InsecureChannelCredentials.create())
                .channelType(EpollDomainSocketChannel.class, DomainSocketAddress.class)
                .withOption(ChannelOption.SO_KEEPALIVE, null)
                .overrideAuthority("localhost")
                .eventLoopGroup(Control.LOOP)
                .executor(VIRTUAL_THREADS)
                .build();
    }

    private static DomainSocketAddress address(Path socket) {
        if (socket.toString().getBytes(UTF_8).length > MAX_PATH_BYTES) {
            throw new BadInputException("the socket path " + Printable.quote(socket.toString()) + " is longer than "
                    + MAX_PATH_BYTES + " bytes; choose a shorter one");
        }
        return new DomainSocketAddress(socket.toString());
    }

    private static void removeIfStale(Path socket) throws IOException {
        if (!Files.exists(socket, LinkOption.NOFOLLOW_LINKS)) {
            return;
        }
        if (!Files.readAttributes(socket, BasicFileAttributes.class, LinkOption.NOFOLLOW_LINKS)
                .isOther()) {
            throw new IOException(socket + " exists and is not a socket; choose another path");
        }
        try (var _ = SocketChannel.open(UnixDomainSocketAddress.of(socket))) {
            throw new IOException("another process is serving " + socket + "; stop it or choose another path");
        } catch (ConnectException nobodyListens) {
            Files.delete(socket);
        }
    }
}
