package io.weft.operator.plan;

import io.fabric8.kubernetes.api.model.Node;
import io.netty.util.NetUtil;
import io.weft.crds.NodeSelector;
import io.weft.crds.NvmeHost;
import io.weft.crds.source.Resources;
import io.weft.nvme.Nqn;
import java.net.InetAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Collectors;

/// The hosts that publish an NvmeHost, and the ways to pick them.
final class Roster {
    private final Resources resources;
    private final SortedMap<String, NvmeHost> hosts = new TreeMap<>();
    private final Map<String, Nqn> nqns = new TreeMap<>();
    private final SortedSet<Nqn> everyone;

    /// Zones tend to share a few selectors, and each costs a walk over all nodes.
    private final Map<NodeSelector, List<Nqn>> selections = new HashMap<>();

    Roster(Resources resources, Nqn manager, Problems problems) {
        this.resources = resources;
        for (NvmeHost host : problems.valid(resources, NvmeHost.class)) {
            Nqn nqn = host.identity().nqn();
            if (nqn.equals(manager)) {
                problems.add(
                        host,
                        Problem.DUPLICATE_IDENTITY,
                        "this host NQN is the operator's own; give the node another and delete this NvmeHost");
            } else {
                hosts.put(host.name(), host);
                nqns.put(host.name(), nqn);
            }
        }
        everyone = new TreeSet<>(nqns.values());
        findDuplicates("host NQN", NvmeHost.Spec::hostNqn, problems);
        findDuplicates("host ID", NvmeHost.Spec::hostId, problems);
    }

    /// Duplicates stay on the roster: one of them may be serving volumes.
    private void findDuplicates(String what, Function<NvmeHost.Spec, String> field, Problems problems) {
        var byValue = hosts.values().stream().collect(Collectors.groupingBy(host -> field.apply(host.getSpec())));
        byValue.forEach((value, sharers) -> {
            if (sharers.size() > 1) {
                String message =
                        "%s share the %s %s, so none may attach more volumes; give the copy its own identity and delete its NvmeHost"
                                .formatted(
                                        Problem.some(sharers.stream()
                                                .map(NvmeHost::name)
                                                .toList()),
                                        what,
                                        value);
                sharers.forEach(host -> problems.add(host, Problem.DUPLICATE_IDENTITY, message));
            }
        });
    }

    List<NvmeHost> hosts() {
        return List.copyOf(hosts.values());
    }

    SortedSet<Nqn> everyone() {
        return everyone;
    }

    Optional<Nqn> named(String node) {
        return Optional.ofNullable(nqns.get(node));
    }

    List<Nqn> matching(NodeSelector selector) {
        return selections.computeIfAbsent(
                selector,
                _ -> resources.list(Node.class).stream()
                        .map(Node::getMetadata)
                        .filter(node -> selector.matches(node.getLabels()))
                        .flatMap(node -> named(node.getName()).stream())
                        .toList());
    }

    List<Nqn> at(InetAddress address) {
        return hosts.values().stream()
                .filter(host -> host.getSpec().addresses().stream()
                        .map(NetUtil::createInetAddressFromIpAddressString)
                        .anyMatch(address::equals))
                .map(host -> host.identity().nqn())
                .toList();
    }
}
