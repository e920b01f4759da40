package io.weft.e2e.speed;

import io.weft.e2e.Running;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.HdrHistogram.Histogram;

/// The baseline: two processes that poll a TCP connection and answer each message with one of the size that NVMe/TCP
/// would send. They parse, store and copy nothing.
public final class BareExchange {
    private static final int COMMAND_BYTES = 72;
    private static final int REPLY_BYTES = 24;

    private final SocketChannel socket;
    private final int inBytes;
    private final int outBytes;
    private final ByteBuffer buffer = ByteBuffer.allocateDirect(256 * 1024);
    private long received;
    private long unsent;

    private BareExchange(SocketChannel socket, int inBytes, int outBytes) throws IOException {
        this.socket = socket;
        this.inBytes = inBytes;
        this.outBytes = outBytes;
        socket.setOption(StandardSocketOptions.TCP_NODELAY, true).configureBlocking(false);
    }

    static Sample measure(Work work, int seconds) {
        int request = COMMAND_BYTES + (work.writes() ? work.bytes() : 0);
        int reply = REPLY_BYTES + (work.writes() ? 0 : work.bytes());
        List<Object> java = List.of(
                Path.of(System.getProperty("java.home"), "bin/java"),
                "--class-path=" + System.getProperty("java.class.path"),
                BareExchange.class.getName());
        try (Running server =
                Setup.pinned(Setup.TARGET_CORE, java, request, reply).start()) {
            String[] figures = Setup.pinned(Setup.HOST_CORE, java, reply, request, server.port(), work.depth(), seconds)
                    .output()
                    .split(" ", -1);
            double iops = Double.parseDouble(figures[0]);
            return new Sample(iops, Double.parseDouble(figures[1]), 1e6 / iops, 0);
        }
    }

    /// Takes the sizes of what it reads and writes, and as a client also a port, a depth and the seconds to measure.
    public static void main(String[] arguments) throws IOException {
        int[] numbers = List.of(arguments).stream().mapToInt(Integer::parseInt).toArray();
        InetAddress loopback = InetAddress.getLoopbackAddress();
        if (numbers.length == 2) {
            try (var listener = ServerSocketChannel.open().bind(new InetSocketAddress(loopback, 0))) {
                System.out.println("listening on loopback:" + listener.socket().getLocalPort());
                var server = new BareExchange(listener.accept(), numbers[0], numbers[1]);
                while (true) {
                    server.answer();
                }
            }
        }
        try (var socket = SocketChannel.open(new InetSocketAddress(loopback, numbers[2]))) {
            new BareExchange(socket, numbers[0], numbers[1]).drive(numbers[3], numbers[4]);
        }
    }

    private void drive(int depth, int seconds) throws IOException {
        var latencies = new Histogram(2);
        long[] sentAt = new long[depth];
        long start = System.nanoTime() + TimeUnit.SECONDS.toNanos(1);
        long end = start + TimeUnit.SECONDS.toNanos(seconds);
        unsent = (long) depth * outBytes;
        int oldest = 0;
        for (long now = System.nanoTime(); now < end; ) {
            int replies = answer();
            now = System.nanoTime();
            for (; replies > 0; replies--) {
                if (now > start) {
                    latencies.recordValue(now - sentAt[oldest]);
                }
                sentAt[oldest] = now;
                oldest = (oldest + 1) % depth;
            }
        }
        System.out.println(
                (double) latencies.getTotalCount() / seconds + " " + latencies.getValueAtPercentile(99) / 1e3);
    }

    /// Reads what has come, owes a message for each whole one, and sends what it can. Returns how many came.
    private int answer() throws IOException {
        int read = socket.read(buffer.clear());
        if (read < 0) {
            throw new EOFException();
        }
        received += read;
        int messages = (int) (received / inBytes);
        received %= inBytes;
        unsent += (long) messages * outBytes;
        if (unsent > 0) {
            unsent -= socket.write(buffer.clear().limit((int) Math.min(unsent, buffer.capacity())));
        }
        return messages;
    }
}
