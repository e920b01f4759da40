package io.weft.nvme.host;

import io.netty.channel.EventLoop;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.Transport;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.host.internal.Platform;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.rdma.RdmaDialer;
import io.weft.nvme.tcp.TcpDialer;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.transport.HostLink;
import java.io.IOException;
import java.net.ConnectException;

/// Opens the links of one association, on whichever transport its endpoint names.
final class Dialer {
    private final Platform platform;
    private final Endpoint endpoint;
    private final Nqn subsystem;
    private final ConnectOptions options;
    private volatile HostTls tls;

    Dialer(Platform platform, Endpoint endpoint, Nqn subsystem, ConnectOptions options) {
        this.platform = platform;
        this.endpoint = endpoint;
        this.subsystem = subsystem;
        this.options = options;
        tls = options.tls();
    }

    /// The admin queue's link. Only it may fall back from TLS, where that is permitted; the others follow it.
    HostLink dialFirst(EventLoop loop, int entries) throws IOException {
        if (endpoint.transport() == Transport.RDMA) {
            return dial(loop, 0, 0, entries);
        }
        try {
            return dialTcp(loop);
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
            return dialTcp(loop);
        } catch (IOException e) {
            throw new IOException(Futures.reason(refusal) + "; and without TLS: " + Futures.reason(e), refusal);
        }
    }

    HostLink dial(EventLoop loop, int controllerId, int queueId, int entries) throws IOException {
        return switch (endpoint.transport()) {
            case TCP -> dialTcp(loop);
            case RDMA -> {
                forgoTls();
                yield new RdmaDialer(endpoint, options.connectTimeout()).dial(loop, controllerId, queueId, entries);
            }
        };
    }

    private HostLink dialTcp(EventLoop loop) throws IOException {
        Nqn host = options.host().nqn();
        return platform.dial(
                new TcpDialer(endpoint, host, subsystem, tls, options.digests(), options.connectTimeout()), loop);
    }

    private void forgoTls() throws IOException {
        if (tls.mode() == TlsMode.REQUIRED
                || options.auth().flatMap(HostAuth::concatenation).isPresent()) {
            throw new IOException("TLS is required, and RDMA has none; use a tcp:// path, or stop requiring TLS");
        }
        tls = HostTls.DISABLED;
    }

    /// Opens all later links with a generated key.
    void requireTls(TlsPsk psk) {
        tls = options.tls().requiring(psk);
    }

    boolean isSecure() {
        return tls.mode() != TlsMode.DISABLED;
    }
}
