package io.weft.e2e.engine;

import io.weft.nvme.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/// The network between a node and one port of a target, with its faults.
public final class Cable implements AutoCloseable {
    /// A piece of the stream that is this long is mostly data.
    private static final int DATA_BYTES = 4096;

    /// One direction.
    static final class Wire {
        /// How many pieces of data are still to get a flipped bit.
        final AtomicInteger flips = new AtomicInteger();

        final AtomicLong dataBytes = new AtomicLong();
    }

    final Wire toTarget = new Wire();
    final Wire toHost = new Wire();

    private final Endpoint target;
    private final ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
    private final List<Socket> sockets = new CopyOnWriteArrayList<>();
    private boolean cut;

    public Cable(Endpoint target) throws IOException {
        this.target = target;
        Thread.startVirtualThread(this::accept);
    }

    public Endpoint endpoint() {
        return Endpoint.tcp("127.0.0.1", listener.getLocalPort());
    }

    /// Nothing gets through, not even the end of a connection. What was sent arrives after [#mend].
    public synchronized void cut() {
        cut = true;
    }

    public synchronized void mend() {
        cut = false;
        notifyAll();
    }

    /// Ends the present connections at both ends.
    void reset() {
        List.copyOf(sockets).forEach(this::end);
    }

    private synchronized void awaitMended() throws InterruptedException {
        while (cut) {
            wait();
        }
    }

    private void accept() {
        try {
            while (true) {
                Socket host = listener.accept();
                var controller = new Socket();
                sockets.addAll(List.of(host, controller));
                Thread.startVirtualThread(() -> join(host, controller));
            }
        } catch (IOException closed) {
            reset();
        }
    }

    private void join(Socket host, Socket controller) {
        try {
            controller.connect(new InetSocketAddress(target.host(), target.port()));
            Thread.startVirtualThread(() -> carry(controller, host, toHost));
            carry(host, controller, toTarget);
        } catch (IOException targetDown) {
            end(host);
        }
    }

    private void carry(Socket from, Socket to, Wire wire) {
        byte[] piece = new byte[1 << 16];
        try {
            to.setTcpNoDelay(true);
            for (int length = 0; length >= 0; length = from.getInputStream().read(piece)) {
                if (length >= DATA_BYTES) {
                    wire.dataBytes.addAndGet(length);
                    if (wire.flips.getAndUpdate(left -> Math.max(0, left - 1)) > 0) {
                        piece[length / 2] ^= 1;
                    }
                }
                awaitMended();
                to.getOutputStream().write(piece, 0, length);
            }
            awaitMended();
        } catch (IOException | InterruptedException ended) {
            // The other end hears of it below.
        }
        end(to);
    }

    private void end(Socket socket) {
        sockets.remove(socket);
        try {
            socket.close();
        } catch (IOException e) {
            throw new AssertionError(e);
        }
    }

    @Override
    public void close() throws IOException {
        listener.close();
        mend();
    }
}
