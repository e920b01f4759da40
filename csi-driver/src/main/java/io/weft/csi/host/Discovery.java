package io.weft.csi.host;

import io.grpc.Status;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.weft.crds.DiscoveryController;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.crds.NvmeSubsystem;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.Endpoint;
import io.weft.nvme.discovery.DiscoveryEntry;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;

/// The node's view of the fabric: a connection to every CDC, and the paths that their logs give.
final class Discovery implements AutoCloseable {
    private record Place(String controller, Endpoint endpoint) {}

    private record Watch(Feed feed, Gauge connected) {}

    private final Host host;
    private final MeterRegistry metrics;
    private final Runnable onChange;
    private final Map<Place, Watch> watches = new ConcurrentHashMap<>();

    Discovery(Host host, MeterRegistry metrics, Runnable onChange) {
        this.host = host;
        this.metrics = metrics;
        this.onChange = onChange;
    }

    /// Connects to the CDCs that the resources now name, and leaves the others.
    synchronized void followResources() {
        var wanted = new HashSet<Place>();
        for (DiscoveryController controller : host.resources().list(DiscoveryController.class)) {
            for (Endpoint endpoint : controller.endpoints()) {
                var place = new Place(controller.name(), endpoint);
                wanted.add(place);
                watches.computeIfAbsent(place, _ -> watch(controller, endpoint))
                        .feed()
                        .tend(controller);
            }
        }
        keepOnly(wanted);
    }

    private Watch watch(DiscoveryController controller, Endpoint endpoint) {
        var feed = new Feed(host, controller, endpoint, onChange);
        Gauge connected = Gauge.builder(
                        "weft.csi.discovery.connected", () -> feed.watcher().isCurrent() ? 1 : 0)
                .description("Whether the node has a live connection to a CDC")
                .tags("controller", controller.name(), "endpoint", endpoint.authority())
                .register(metrics);
        return new Watch(feed, connected);
    }

    private void keepOnly(Set<Place> wanted) {
        watches.forEach((place, watch) -> {
            if (!wanted.contains(place)) {
                watches.remove(place);
                metrics.remove(watch.connected());
                watch.feed().close();
            }
        });
    }

    /// Reads every log again, in case an event was missed, and cuts short the wait before a reconnect.
    void refresh() {
        watches.values().forEach(watch -> watch.feed().watcher().refresh());
    }

    /// The ways to a subsystem: at least one. Under a CDC they come from this node's log and nowhere else.
    ///
    /// @throws io.grpc.StatusRuntimeException if they are unknown, or the node is not zoned
    List<Endpoint> paths(NvmeSubsystem subsystem) {
        String controller = subsystem.getSpec().discoveryController();
        if (controller == null) {
            return host.ports(subsystem);
        }
        List<Endpoint> paths = entries(controller).stream()
                .filter(entry -> entry.isNvmSubsystem() && entry.nqn().equals(subsystem.nqn()))
                .flatMap(entry -> entry.endpoint().stream())
                .toList();
        if (paths.isEmpty()) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "the discovery log of " + host.self().name() + " ("
                            + host.self().identity().nqn() + ") does not list subsystem " + subsystem.name()
                            + "; add both to a Zone of " + controller);
        }
        return paths;
    }

    /// What the CDCs that are up say or, if none is, what they last said.
    private List<DiscoveryEntry> entries(String controller) {
        List<Feed> feeds = watches.entrySet().stream()
                .filter(watch -> watch.getKey().controller().equals(controller))
                .map(watch -> watch.getValue().feed())
                .toList();
        List<Feed> live =
                feeds.stream().filter(feed -> feed.watcher().isCurrent()).toList();
        List<List<DiscoveryEntry>> logs = (live.isEmpty() ? feeds : live)
                .stream().flatMap(feed -> feed.watcher().entries().stream()).toList();
        if (logs.isEmpty()) {
            String why = feeds.isEmpty()
                    ? "there is no such DiscoveryController"
                    : feeds.stream().map(Feed::trouble).distinct().collect(Collectors.joining("; "));
            throw Calls.refusal(Status.UNAVAILABLE, "no discovery log from " + controller + ": " + why);
        }
        return logs.stream().flatMap(List::stream).toList();
    }

    List<KeyUse> keysInUse() {
        return watches.values().stream()
                .flatMap(watch -> watch.feed().keyInUse().stream())
                .toList();
    }

    @Override
    public synchronized void close() {
        keepOnly(Set.of());
    }
}
