package io.weft.operator.cluster;

import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeHost.SealedKey;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.NodePublicKey;
import io.weft.operator.plan.Plan;
import io.weft.operator.plan.Problem;
import io.weft.operator.rotation.Generation;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;

/// Gives each host what the plan grants it: subsystems and sealed keys in its NvmeHost.
final class HostGrants {
    private final Resources resources;
    private final Plan plan;
    private final Keys keys;
    private final Writes writes;
    private final Instant now;
    private final Map<Nqn, List<KeyOwner>> reach = new HashMap<>();
    private final Map<String, Nqn> nqns = new HashMap<>();

    HostGrants(Resources resources, Plan plan, Keys keys, Writes writes, Instant now) {
        this.now = now;
        this.resources = resources;
        this.plan = plan;
        this.keys = keys;
        this.writes = writes;
        plan.hosts().forEach(host -> nqns.put(host.name(), host.identity().nqn()));
        for (KeyOwner owner : plan.keyOwners()) {
            plan.admittedTo(owner)
                    .forEach(host ->
                            reach.computeIfAbsent(host, _ -> new ArrayList<>()).add(owner));
        }
    }

    void publish() {
        writes.forEach(resources.list(NvmeHost.class), host -> writes.status(host, statusOf(host)));
    }

    private List<KeyOwner> ownersOf(NvmeHost host) {
        return Optional.ofNullable(nqns.get(host.name())).map(reach::get).orElse(List.of());
    }

    /// A host with a duplicate identity, or without a Node, may lose things but gains none. An original then keeps
    /// its volumes, and a copy or an impostor gets nothing.
    private boolean mayGain(NvmeHost host) {
        return plan.problems().with(host).isEmpty();
    }

    List<String> subsystemsOf(NvmeHost host) {
        return ownersOf(host).stream()
                .filter(NvmeSubsystem.class::isInstance)
                .map(owner -> owner.ref().name())
                .filter(name -> mayGain(host) || host.status().subsystems().contains(name))
                .toList();
    }

    private NvmeHost.Status statusOf(NvmeHost host) {
        String publicKey = host.getSpec().publicKey();
        Optional<Problem> problem = plan.problems().with(host);
        List<SealedKey> sealed = List.of();
        try {
            sealed = publicKey == null ? List.of() : keysOf(host, new NodePublicKey(publicKey));
        } catch (BadInputException e) {
            problem = problem.or(() -> Optional.of(new Problem("BadPublicKey", "spec.publicKey: " + e.getMessage())));
        }
        Verdict ready =
                Verdict.unless(problem, () -> new Verdict.Holds("Admitted", "the host has what its zones grant"));
        return new NvmeHost.Status(
                host.getMetadata().getGeneration(),
                Conditions.ready(host, ready, now),
                subsystemsOf(host),
                publicKey,
                sealed);
    }

    /// Sealing is randomised, so a key that is already sealed is kept as it is.
    private List<SealedKey> keysOf(NvmeHost host, NodePublicKey publicKey) {
        List<SealedKey> usable = publicKey.text().equals(host.status().publicKey())
                ? host.status().keys()
                : List.of();
        Map<KeyOwner.Ref, List<SealedKey>> held = usable.stream().collect(Collectors.groupingBy(SealedKey::owner));
        var sealed = new ArrayList<SealedKey>();
        for (KeyOwner owner : ownersOf(host)) {
            Keys.State state = keys.of(owner);
            List<SealedKey> had = held.getOrDefault(owner.ref(), List.of());
            if (!state.published()) {
                sealed.addAll(had);
                continue;
            }
            for (Generation generation : state.ring().generations()) {
                had.stream()
                        .filter(key -> key.generation() == generation.number())
                        .findAny()
                        .or(() -> mayGain(host) ? seal(generation, host, owner, publicKey) : Optional.empty())
                        .ifPresent(sealed::add);
            }
        }
        return sealed;
    }

    private static Optional<SealedKey> seal(
            Generation generation, NvmeHost host, KeyOwner owner, NodePublicKey publicKey) {
        Nqn nqn = host.identity().nqn();
        return Optional.of(generation.credentials().forHost(nqn, owner.nqn()))
                .filter(share -> !share.isEmpty())
                .map(share -> SealedKey.of(owner.ref(), generation.number(), share, nqn, publicKey));
    }
}
