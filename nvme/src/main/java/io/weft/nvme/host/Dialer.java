package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.tcp.TcpDialer;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.transport.HostLink;
import java.io.IOException;
import java.net.ConnectException;

/// Opens the links of one association, on whichever transport its endpoint names.
final class Dialer {
    private final Endpoint endpoint;
    private final Nqn subsystem;
    private final ConnectOptions options;
    private volatile HostTls tls;

    Dialer(Endpoint endpoint, Nqn subsystem, ConnectOptions options) {
        this.endpoint = endpoint;
        this.subsystem = subsystem;
        this.options = options;
        tls = options.tls();
    }

    /// The admin queue's link. Only it may fall back from TLS, where that is permitted; the others follow it.
    HostLink dialFirst(EventLoop loop) throws IOException {
        try {
            return dial(loop);
        } catch (ConnectException e) {
            throw e;
        } catch (IOException e) {
            return switch (tls.mode()) {
                case REQUIRED -> throw e;
                case DISABLED -> throw new IOException(Futures.reason(e) + "; if the port requires TLS, give a key", e);
                case PERMITTED -> dialWithoutTls(loop, e);
            };
        }
    }

    private HostLink dialWithoutTls(EventLoop loop, IOException refusal) throws IOException {
        tls = HostTls.DISABLED;
        try {
            return dial(loop);
        } catch (IOException e) {
            throw new IOException(Futures.reason(refusal) + "; and without TLS: " + Futures.reason(e), refusal);
        }
    }

    HostLink dial(EventLoop loop) throws IOException {
        return switch (endpoint.transport()) {
            case TCP ->
                new TcpDialer(
                                endpoint,
                                options.host().nqn(),
                                subsystem,
                                tls,
                                options.digests(),
                                options.connectTimeout())
                        .dial(loop);
            case RDMA -> throw new BadInputException("this release has no RDMA transport; use tcp://");
        };
    }

    /// Opens all later links with a generated key.
    void requireTls(TlsPsk psk) {
        tls = options.tls().requiring(psk);
    }

    boolean isSecure() {
        return tls.mode() != TlsMode.DISABLED;
    }
}
