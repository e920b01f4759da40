package io.weft.fabric.target;

import io.weft.nvme.Endpoint;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;

/// A network between a host and a target that can lose, delay and damage what it carries.
final class Proxy implements AutoCloseable {
    private static final int DATA_BYTES = 2048;

    private final ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
    private final List<Link> links = new CopyOnWriteArrayList<>();
    final AtomicInteger flipsToHost = new AtomicInteger();
    final AtomicInteger flipsToTarget = new AtomicInteger();
    volatile Endpoint target;
    volatile boolean refusing;

    Proxy(Endpoint target) throws IOException {
        this.target = target;
        Thread.startVirtualThread(this::accept);
    }

    Endpoint endpoint() {
        return Endpoint.tcp("127.0.0.1", listener.getLocalPort());
    }

    private void accept() {
        while (!listener.isClosed()) {
            try {
                forward(listener.accept());
            } catch (IOException closed) {
                return;
            }
        }
    }

    private void forward(Socket host) throws IOException {
        try {
            if (refusing) {
                host.close();
            } else {
                links.add(new Link(host, new Socket(target.host(), target.port())));
            }
        } catch (IOException targetDown) {
            host.close();
        }
    }

    /// From now on, keeps what the present connections carry to the target, and hides their end from it.
    List<Link> delay() {
        List<Link> present = List.copyOf(links);
        present.forEach(link -> link.delayed = true);
        return present;
    }

    void resetHosts() throws IOException {
        for (Link link : links) {
            link.host.close();
        }
    }

    @Override
    public void close() throws IOException {
        listener.close();
        for (Link link : links) {
            link.host.close();
            link.controller.close();
        }
    }

    final class Link {
        private final Socket host;
        private final Socket controller;
        private final ByteArrayOutputStream kept = new ByteArrayOutputStream();
        private volatile boolean delayed;

        Link(Socket host, Socket controller) throws IOException {
            this.host = host;
            this.controller = controller;
            host.setTcpNoDelay(true);
            controller.setTcpNoDelay(true);
            Thread.startVirtualThread(() -> pump(host, controller, flipsToTarget));
            Thread.startVirtualThread(() -> pump(controller, host, flipsToHost));
        }

        private void pump(Socket from, Socket to, AtomicInteger flips) {
            byte[] buffer = new byte[65536];
            try {
                for (int n = from.getInputStream().read(buffer);
                        n > 0;
                        n = from.getInputStream().read(buffer)) {
                    if (n > DATA_BYTES && flips.getAndUpdate(left -> Math.max(0, left - 1)) > 0) {
                        buffer[n / 2] ^= 1;
                    }
                    if (delayed && from.equals(host)) {
                        kept.write(buffer, 0, n);
                    } else {
                        to.getOutputStream().write(buffer, 0, n);
                    }
                }
            } catch (IOException ended) {
                // Passed on below.
            }
            if (!delayed) {
                shut(to);
            }
        }

        boolean keepsData() {
            return kept.size() > DATA_BYTES;
        }

        /// Delivers what was kept, and returns once the target has dealt with it and closed the connection.
        void deliverLate() {
            try {
                controller.getOutputStream().write(kept.toByteArray());
                controller.shutdownOutput();
                controller.getInputStream().readAllBytes();
            } catch (IOException alreadyClosed) {
                // The target has given up the connection, so nothing can land.
            }
        }

        private static void shut(Socket socket) {
            try {
                socket.close();
            } catch (IOException e) {
                throw new AssertionError(e);
            }
        }
    }
}
