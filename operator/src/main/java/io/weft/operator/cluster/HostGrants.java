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
import org.jspecify.annotations.Nullable;

/// Gives each host what the plan grants it: subsystems and sealed keys in its NvmeHost.
final class HostGrants {
    private final Resources resources;
    private final Plan plan;
    private final Writes writes;
    private final Instant now;
    private final Map<Nqn, List<Offer>> reach = new HashMap<>();
    private final Map<String, Nqn> nqns = new HashMap<>();

    /// What one owner has for its hosts. A pass looks at it once for each of them, so it is worked out beforehand.
    private record Offer(KeyOwner owner, KeyOwner.Ref ref, Keys.State keys) {}

    HostGrants(Resources resources, Plan plan, Keys keys, Writes writes, Instant now) {
        this.now = now;
        this.resources = resources;
        this.plan = plan;
        this.writes = writes;
        plan.hosts().forEach(host -> nqns.put(host.name(), host.identity().nqn()));
        for (KeyOwner owner : plan.keyOwners()) {
            var offer = new Offer(owner, owner.ref(), keys.of(owner));
            plan.admittedTo(owner)
                    .forEach(host ->
                            reach.computeIfAbsent(host, _ -> new ArrayList<>()).add(offer));
        }
    }

    void publish() {
        writes.forEach(resources.list(NvmeHost.class), host -> writes.status(host, statusOf(host)));
    }

    private List<Offer> offersTo(NvmeHost host) {
        return Optional.ofNullable(nqns.get(host.name())).map(reach::get).orElse(List.of());
    }

    /// A host with a duplicate identity, or without a Node, may lose things but gains none. An original then keeps
    /// its volumes, and a copy or an impostor gets nothing.
    private boolean mayGain(NvmeHost host) {
        return plan.problems().with(host).isEmpty();
    }

    List<String> subsystemsOf(NvmeHost host) {
        boolean mayGain = mayGain(host);
        return offersTo(host).stream()
                .filter(offer -> offer.owner() instanceof NvmeSubsystem)
                .map(offer -> offer.ref().name())
                .filter(name -> mayGain || host.status().subsystems().contains(name))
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
        for (Offer offer : offersTo(host)) {
            List<SealedKey> had = held.getOrDefault(offer.ref(), List.of());
            if (!offer.keys().published()) {
                sealed.addAll(had);
                continue;
            }
            for (Generation generation : offer.keys().ring().generations()) {
                SealedKey key = find(had, generation.number());
                if (key != null) {
                    sealed.add(key);
                } else if (mayGain(host)) {
                    seal(generation, host, offer.owner(), publicKey).ifPresent(sealed::add);
                }
            }
        }
        return sealed;
    }

    private static @Nullable SealedKey find(List<SealedKey> keys, long generation) {
        for (SealedKey key : keys) {
            if (key.generation() == generation) {
                return key;
            }
        }
        return null;
    }

    private static Optional<SealedKey> seal(
            Generation generation, NvmeHost host, KeyOwner owner, NodePublicKey publicKey) {
        Nqn nqn = host.identity().nqn();
        return Optional.of(generation.credentials().forHost(nqn, owner.nqn()))
                .filter(share -> !share.isEmpty())
                .map(share -> SealedKey.of(owner.ref(), generation.number(), share, nqn, publicKey));
    }
}
