package io.weft.operator.rotation;

import io.weft.crds.Tls;
import io.weft.crds.WeftResource;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.operator.plan.Problem;
import java.time.Instant;
import java.util.Optional;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.stream.Stream;

/// Make before break: a new key joins the ring at once, and an old one leaves only when a newer one is known to work
/// and no host depends on it. Each step depends on nothing but its arguments, so a restart loses nothing.
///
/// @param lagging the hosts that keep an old generation in the ring
/// @param unfinished why the ring is not down to the wanted key alone
public record Rotation(KeyRing ring, SortedSet<String> lagging, Optional<Problem> unfinished) {
    /// The annotation with which an administrator retires the generations below a number, whoever still uses
    /// them.
    public static final String RETIRE_BELOW = WeftResource.GROUP + "/retire-keys-below";

    public static final String ROTATING = "Rotating";
    public static final String UNPROVEN = "NewKeyUnproven";

    static final int MAX_GENERATIONS = 8;

    /// Takes one step.
    ///
    /// @param wanted what the Secret holds, numbered as it would be if it is new; empty if the Secret is unusable
    public static Rotation advance(KeyRing before, Optional<Generation> wanted, Usage usage, long retireBelow) {
        KeyRing ring = retire(before, usage, retireBelow);
        Optional<Generation> fresh = wanted.filter(next ->
                before.isEmpty() || !next.credentials().equals(before.newest().credentials()));
        boolean full = fresh.isPresent() && ring.generations().size() >= MAX_GENERATIONS;
        if (fresh.isPresent() && !full) {
            ring = new KeyRing(
                    Stream.concat(ring.generations().stream(), fresh.stream()).toList());
        }
        var lagging = new TreeSet<String>();
        ring.numbers().reversed().stream().skip(1).forEach(old -> lagging.addAll(usage.dependingOn(old)));
        return new Rotation(
                ring,
                lagging,
                ring.generations().size() <= 1 ? Optional.empty() : Optional.of(explain(ring, usage, lagging, full)));
    }

    private static KeyRing retire(KeyRing ring, Usage usage, long retireBelow) {
        if (ring.isEmpty()) {
            return ring;
        }
        // A number beyond the newest is a slip, and must not turn the rotations to come into break before make.
        long forced = retireBelow <= ring.newest().number() ? retireBelow : 0;
        return new KeyRing(ring.generations().stream()
                .filter(generation -> generation.number() >= forced)
                .filter(generation -> !usage.hasMovedPast(generation.number(), ring)
                        || !usage.dependingOn(generation.number()).isEmpty())
                .toList());
    }

    private static Problem explain(KeyRing ring, Usage usage, SortedSet<String> lagging, boolean full) {
        long newest = ring.newest().number();
        String force = "to retire the older keys regardless, annotate with " + RETIRE_BELOW + "=" + newest;
        if (full) {
            return new Problem(
                    "TooManyGenerations",
                    "the newest key waits, because " + MAX_GENERATIONS + " others are not yet retired; " + force);
        }
        if (!usage.hasMovedPast(newest - 1, ring)) {
            return new Problem(
                    UNPROVEN,
                    "no host has connected with generation %d yet, so the older keys stay; check that the target has loaded the Secret in status.keys.targetSecret, or, %s"
                            .formatted(newest, force));
        }
        return new Problem(
                ROTATING,
                "waiting for %s to move to generation %d; %s".formatted(Problem.some(lagging), newest, force));
    }

    /// When `rotateEvery` next calls for a new key. Never in mid-rotation, and never for keys that Weft cannot
    /// make.
    public static Optional<Instant> nextDue(KeyRing ring, Tls tls) {
        boolean settled = ring.generations().size() == 1
                && ring.newest()
                        .credentials()
                        .tls()
                        .filter(secret -> secret.keys().getFirst() instanceof ConfiguredKey)
                        .isPresent();
        return tls.rotationPeriod()
                .filter(_ -> settled)
                .map(period -> ring.newest().since().plus(period));
    }
}
