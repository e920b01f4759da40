package io.weft.operator.cluster;

import io.weft.crds.KeyOwner;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.host.HostKeys;
import io.weft.nvme.host.Way;
import io.weft.operator.plan.Problem;
import io.weft.operator.rotation.Generation;
import io.weft.operator.rotation.KeyRing;
import java.time.Duration;
import java.time.Instant;
import java.util.Collection;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/// Where each owner's keys stand after a pass.
record Keys(Map<KeyOwner.Ref, State> states) {
    /// One owner's keys.
    ///
    /// @param published whether the ring and the target's Secret are stored. If not, hosts keep the keys that
    /// they have.
    /// @param problem why the key in the Secret is not the only one in use
    /// @param due when `rotateEvery` next calls for a key
    record State(
            KeyRing ring,
            boolean published,
            Collection<String> lagging,
            Optional<Problem> problem,
            Optional<Instant> due) {
        static final State NOT_NEEDED = new State(KeyRing.EMPTY, true, List.of(), Optional.empty(), Optional.empty());

        static State unpublished(KeyRing ring, Optional<Problem> problem) {
            return new State(ring, false, List.of(), problem, Optional.empty());
        }
    }

    State of(KeyOwner owner) {
        State state = states.get(owner.ref());
        return state == null ? State.unpublished(KeyRing.EMPTY, Optional.empty()) : state;
    }

    /// How a host could connect, best first.
    List<Way> ways(KeyOwner owner, HostIdentity host) {
        var held = new LinkedHashMap<Long, HostKeys>();
        for (Generation generation : of(owner).ring().generations().reversed()) {
            held.put(generation.number(), generation.credentials().forHost(host.nqn(), owner.nqn()));
        }
        return owner.ways(host, held);
    }

    Optional<Duration> untilNextRotation(Instant now) {
        return states.values().stream()
                .flatMap(state -> state.due().stream())
                .min(Comparator.naturalOrder())
                .map(due ->
                        Duration.ofMillis(Math.max(1, Duration.between(now, due).toMillis())));
    }
}
