package io.weft.nvme.host;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import java.time.Duration;
import java.util.List;

/// What a [Session] should be connected to, and how.
///
/// @param ways to connect, best first, such as one for each generation of a key. A path that had to take a later one
///     keeps trying the earlier ones, and moves over without failing any I/O.
/// @param holdLimit how long I/O waits for a path before it fails; zero for no limit
public record SessionOptions(List<Endpoint> paths, List<ConnectOptions> ways, PathPolicy policy, Duration holdLimit) {
    public SessionOptions {
        paths = paths.stream().distinct().toList();
        ways = List.copyOf(ways);
        if (paths.isEmpty() || ways.isEmpty()) {
            throw new BadInputException("a session needs at least one path and one way to connect");
        }
    }

    public static SessionOptions of(List<Endpoint> paths, ConnectOptions way) {
        return new SessionOptions(paths, List.of(way), PathPolicy.ROUND_ROBIN, Duration.ZERO);
    }
}
