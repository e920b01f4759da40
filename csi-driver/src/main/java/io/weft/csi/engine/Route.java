package io.weft.csi.engine;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.csi.engine.v1.SealedKey;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.HostKeys;
import io.weft.nvme.host.PathPolicy;
import io.weft.nvme.host.PathState;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.host.Way;
import io.weft.nvme.host.internal.TargetHabits;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tcp.Digests;
import io.weft.nvme.text.Printable;
import io.weft.nvme.tls.TlsMode;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;

/// A [Subsystem] message that has been checked, with its keys unsealed.
///
/// @param generations of the key behind each way to connect
record Route(Subsystem message, Nqn nqn, SessionOptions options, Map<ConnectOptions, Long> generations) {
    private static final int MAX_PATHS = 64;
    private static final int MAX_KEYS = 16;

    /// @throws BadInputException if the message is malformed or a key does not open
    static Route of(Subsystem message, NodeKeyPair keyPair) {
        if (message.getPathsCount() > MAX_PATHS || message.getKeysCount() > MAX_KEYS) {
            throw new BadInputException(
                    "a subsystem can have " + MAX_PATHS + " paths and " + MAX_KEYS + " keys at most");
        }
        var host = new HostIdentity(new Nqn(message.getHostNqn()), uuid(message.getHostId(), "the host ID"));
        var digests = new Digests(message.getHeaderDigest(), message.getDataDigest());
        var habits = new TargetHabits.Overrides(
                Optional.of(message.getSharedReservations()).filter(_ -> message.hasSharedReservations()));
        var held = new LinkedHashMap<Long, HostKeys>();
        message.getKeysList()
                .forEach(key -> held.put(key.getGeneration(), open(key, keyPair, host.nqn(), message.getKeyContext())));
        var ways = new ArrayList<ConnectOptions>();
        var generations = new HashMap<ConnectOptions, Long>();
        for (Way way : Way.of(host, tlsMode(message), message.getConcatenate(), held)) {
            ways.add(way.options().withDigests(digests).withHabits(habits));
            way.generation().ifPresent(number -> generations.putIfAbsent(ways.getLast(), number));
        }
        if (ways.isEmpty()) {
            throw new BadInputException(
                    "TLS is required for " + Printable.quote(message.getNqn()) + " and there is no key");
        }
        var options = new SessionOptions(
                message.getPathsList().stream().map(Endpoint::parse).toList(),
                ways,
                policy(message),
                Duration.ofSeconds(Integer.toUnsignedLong(message.getReconnectLimitSeconds())));
        return new Route(message, new Nqn(message.getNqn()), options, Map.copyOf(generations));
    }

    private static HostKeys open(SealedKey key, NodeKeyPair keyPair, Nqn host, String context) {
        return new HostKeys(
                text(key.getSealed()).map(text -> keyPair.open(text, host, context)),
                identityVersion(key),
                text(key.getSealedDhchap()).map(text -> keyPair.openDhchap(text, host, context)));
    }

    private static Optional<String> text(ByteString field) {
        return Optional.of(field.toStringUtf8()).filter(text -> !text.isEmpty());
    }

    /// Reads a UUID, or the same 32 digits without hyphens, as an NGUID is written.
    static UUID uuid(String text, String what) {
        if (!text.matches("\\p{XDigit}{32}|\\p{XDigit}{8}(-\\p{XDigit}{4}){3}-\\p{XDigit}{12}")) {
            throw new BadInputException(what + " " + Printable.quote(text) + " is not a UUID");
        }
        String digits = text.replace("-", "").toLowerCase(Locale.ROOT);
        return new UUID(Long.parseUnsignedLong(digits, 0, 16, 16), Long.parseUnsignedLong(digits, 16, 32, 16));
    }

    private static TlsMode tlsMode(Subsystem message) {
        return switch (message.getTls()) {
            case TLS_MODE_REQUIRED -> TlsMode.REQUIRED;
            case TLS_MODE_PERMITTED -> TlsMode.PERMITTED;
            case TLS_MODE_DISABLED -> TlsMode.DISABLED;
            case UNRECOGNIZED -> throw new BadInputException("this engine does not know that TLS mode");
        };
    }

    private static IdentityVersion identityVersion(SealedKey key) {
        return switch (key.hasIdentityVersion() ? key.getIdentityVersion() : 1) {
            case 0 -> IdentityVersion.V0;
            case 1 -> IdentityVersion.V1;
            default -> throw new BadInputException("the identity version must be 0 or 1");
        };
    }

    private static PathPolicy policy(Subsystem message) {
        return switch (message.getPathPolicy()) {
            case PATH_POLICY_ROUND_ROBIN -> PathPolicy.ROUND_ROBIN;
            case PATH_POLICY_QUEUE_DEPTH -> PathPolicy.QUEUE_DEPTH;
            case UNRECOGNIZED -> throw new BadInputException("this engine does not know that path policy");
        };
    }

    /// The same for all routes that can share a session.
    UUID sessionId() {
        return UUID.nameUUIDFromBytes((message.getNqn() + " " + message.getHostNqn()).getBytes(UTF_8));
    }

    /// A path may still use a key that the route has dropped, so `earlier` generations are remembered while one does.
    Route remembering(Route earlier, List<PathState> paths) {
        var known = new HashMap<>(earlier.generations);
        known.keySet()
                .retainAll(paths.stream().flatMap(path -> path.way().stream()).toList());
        known.putAll(generations);
        return new Route(message, nqn, options, Map.copyOf(known));
    }

    PathStatus describe(PathState path) {
        String state = path.isConnected() ? (path.secure() ? "connected with TLS" : "connected") : "down";
        var status = PathStatus.newBuilder()
                .setEndpoint(path.endpoint().toString())
                .setConnected(path.isConnected())
                .setReconnects(path.reconnects())
                .setDetail(state + path.error().map(error -> ": " + error).orElse(""));
        path.way().map(generations::get).ifPresent(status::setKeyGeneration);
        return status.build();
    }
}
