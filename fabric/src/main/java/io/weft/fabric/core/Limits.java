package io.weft.fabric.core;

import java.time.Duration;

/// What a [Server] lets its peers use.
///
/// @param connections in all; a further one is closed at once, unless it can displace a handshake or a connection of
///     another address that has more than half of them
/// @param handshakes connections that have not yet connected and authenticated; a further one displaces the oldest
///     of the address that has most, so that silent peers cannot keep others out
/// @param handshakeTime from accepting a connection to its Connect
/// @param controllersPerHost for one host NQN; a further Connect gets Controller Busy
public record Limits(int connections, int handshakes, Duration handshakeTime, int controllersPerHost) {
    public static final Limits DEFAULT = new Limits(16_384, 1024, Duration.ofSeconds(10), 256);
}
