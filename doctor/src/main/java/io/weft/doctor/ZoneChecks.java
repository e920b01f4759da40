package io.weft.doctor;

import io.fabric8.kubernetes.api.model.Node;
import io.weft.crds.Member;
import io.weft.crds.NodeSelector;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.Zone;
import io.weft.crds.ZoneAlias;
import io.weft.crds.source.Resources;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/// Why a node does not see a subsystem. Whether it does is the operator's word, in the NvmeHost; this only explains
/// it.
record ZoneChecks(Resources resources, Node node, NvmeSubsystem subsystem) {
    static final String NO_HOST = "the node has no NvmeHost, so it can attach no volume; check that Weft's node plugin"
            + " runs on it, and read its log";

    /// Enough to recognise a zone's purpose.
    private static final int MAX_NAMED = 5;

    Finding finding() {
        String subject = nodeName() + " to " + subsystem.ref();
        Optional<NvmeHost> host = resources.get(NvmeHost.class, nodeName());
        if (host.isEmpty()) {
            return Finding.failure(subject, NO_HOST);
        }
        NvmeHost.Status status = host.get().status();
        if (!status.subsystems().contains(subsystem.name())) {
            return Finding.failure(subject, whyNotZoned());
        }
        boolean hasKey = status.keys().stream().anyMatch(key -> key.owner().equals(subsystem.ref()));
        if (!hasKey && !subsystem.secretNames().isEmpty()) {
            return Finding.failure(subject, "zoned, but without a key; see the conditions of " + subsystem.ref());
        }
        return Finding.ok(subject, hasKey ? "admitted, and has its key" : "admitted, in plain text");
    }

    private String whyNotZoned() {
        String controller = subsystem.getSpec().discoveryController();
        if (controller == null) {
            return "the subsystem needs no zone, but the operator has not admitted the node; see the conditions of both";
        }
        List<Zone> holders = resources.list(Zone.class).stream()
                .filter(zone -> members(zone.getSpec().subsystems(), ZoneAlias.Spec::subsystems)
                        .anyMatch(this::namesSubsystem))
                .toList();
        if (holders.isEmpty()) {
            return "no Zone names the subsystem; create one that holds it and the node";
        }
        return holders.stream()
                .limit(MAX_NAMED)
                .map(zone -> whyNotIn(zone, controller))
                .collect(Collectors.joining(". "));
    }

    private String whyNotIn(Zone zone, String controller) {
        String holds = "Zone " + zone.name() + " holds the subsystem";
        if (!controller.equals(zone.getSpec().discoveryController())) {
            return holds + ", but is not under DiscoveryController " + controller + "; correct it";
        }
        List<String> reasons = members(zone.getSpec().hosts(), ZoneAlias.Spec::hosts)
                .limit(MAX_NAMED)
                .map(this::describe)
                .toList();
        return holds + ", but "
                + (reasons.isEmpty() ? "no host" : "its hosts are " + String.join(" and ", reasons))
                + "; add the node to it";
    }

    private String describe(Member member) {
        if (member.nodeSelector() != null) {
            return "the nodes " + unmet(member.nodeSelector());
        }
        if (member.name() != null) {
            return "the node " + member.name();
        }
        return member.nqn() != null ? member.nqn() : "the address " + member.address() + ", which alone earns no key";
    }

    /// The part of a selector that the node's labels miss.
    private String unmet(NodeSelector selector) {
        Map<String, String> labels = node.getMetadata().getLabels();
        Stream<String> missing = selector.matchLabels().entrySet().stream()
                .filter(label -> !label.getValue().equals(labels.get(label.getKey())))
                .map(Object::toString);
        Stream<String> violated = selector.matchExpressions().stream()
                .filter(requirement -> !new NodeSelector(Map.of(), List.of(requirement)).matches(labels))
                .map(requirement -> "a fitting " + requirement.key());
        String unmet = Stream.concat(missing, violated).collect(Collectors.joining(", "));
        return unmet.isEmpty() ? "with this one's labels, which the operator has yet to see" : "labelled with " + unmet;
    }

    private boolean namesSubsystem(Member member) {
        return subsystem.name().equals(member.name())
                || subsystem.getSpec().nqn().equals(member.nqn());
    }

    private Stream<Member> members(List<Member> listed, Function<ZoneAlias.Spec, List<Member>> side) {
        return listed.stream()
                .flatMap(member -> member.alias() == null
                        ? Stream.of(member)
                        : resources.get(ZoneAlias.class, member.alias()).stream()
                                .flatMap(alias -> side.apply(alias.getSpec()).stream()));
    }

    private String nodeName() {
        return node.getMetadata().getName();
    }
}
