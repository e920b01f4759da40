package io.weft.nvme.discovery;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.transport.Futures;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/// The Discovery log of one controller and of those that it refers to.
///
/// @param logs by the controller that gave them, nearest first
/// @param unread referrals that could not be read, with the reason: what lies behind them is unknown, not empty
public record Survey(Map<Endpoint, DiscoveryLog> logs, Map<Endpoint, String> unread) {
    /// As deep as TP 8010 asks a host to go.
    static final int MAX_DEPTH = 8;

    static final int MAX_CONTROLLERS = 256;

    /// Reads one controller's log.
    interface Source {
        DiscoveryLog read(Endpoint endpoint, Nqn nqn) throws IOException;
    }

    /// Reads the log at `start` and follows referrals, visiting no address twice.
    ///
    /// @throws IOException if `start` itself cannot be read
    public static Survey from(Endpoint start, Nqn nqn, ConnectOptions options, Set<LogOption> wanted)
            throws IOException {
        return from(start, nqn, (endpoint, name) -> {
            try (var client = new DiscoveryClient(Controller.connect(endpoint, name, options))) {
                return client.read(LogKind.SUBSYSTEMS, wanted);
            }
        });
    }

    static Survey from(Endpoint start, Nqn nqn, Source source) throws IOException {
        var logs = new LinkedHashMap<Endpoint, DiscoveryLog>();
        var unread = new LinkedHashMap<Endpoint, String>();
        var seen = new HashSet<>(Set.of(start));
        logs.put(start, source.read(start, nqn));
        List<DiscoveryLog> level = List.copyOf(logs.values());
        for (int depth = 1; !level.isEmpty(); depth++) {
            var next = new ArrayList<DiscoveryLog>();
            for (Map.Entry<Endpoint, Nqn> referral : referrals(level).entrySet()) {
                Endpoint endpoint = referral.getKey();
                if (!seen.add(endpoint)) {
                    continue;
                }
                try {
                    requireWithinLimits(depth, seen.size());
                    next.add(source.read(endpoint, referral.getValue()));
                    logs.put(endpoint, next.getLast());
                } catch (InterruptedIOException e) {
                    throw e;
                } catch (IOException | BadInputException e) {
                    unread.put(endpoint, Futures.reason(e));
                }
            }
            level = next;
        }
        return new Survey(Collections.unmodifiableMap(logs), Collections.unmodifiableMap(unread));
    }

    private static Map<Endpoint, Nqn> referrals(List<DiscoveryLog> logs) {
        var referrals = new LinkedHashMap<Endpoint, Nqn>();
        logs.stream()
                .flatMap(log -> log.entries().stream())
                .filter(entry -> entry.subsystemType() == DiscoveryEntry.REFERRAL)
                .forEach(entry -> entry.endpoint().ifPresent(endpoint -> referrals.putIfAbsent(endpoint, entry.nqn())));
        return referrals;
    }

    private static void requireWithinLimits(int depth, int controllers) throws IOException {
        if (depth > MAX_DEPTH) {
            throw new IOException("it is more than " + MAX_DEPTH + " referrals away");
        }
        if (controllers > MAX_CONTROLLERS) {
            throw new IOException("referrals lead to more than " + MAX_CONTROLLERS + " controllers");
        }
    }
}
