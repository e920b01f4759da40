package io.weft.e2e;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.BindException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.concurrent.ThreadLocalRandom;

/// Loopback ports for servers that cannot pick their own, or must come back on the same one.
///
/// They lie below those that Linux picks from, or a passing connection could take one first, here or in the guest.
public final class Ports {
    private static int next = ThreadLocalRandom.current().nextInt(20_000, 28_000);

    private Ports() {}

    /// A port that is free now and that no other test in this JVM was given.
    public static synchronized int free() {
        while (true) {
            try (var socket = new ServerSocket(next++, 1, InetAddress.getLoopbackAddress())) {
                return socket.getLocalPort();
            } catch (BindException taken) {
                // The next one may be free.
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }
}
