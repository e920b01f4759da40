package io.weft.operator.cluster;

import static io.weft.nvme.text.Printable.quote;

import io.weft.crds.KeyOwner;
import io.weft.crds.KeyStatus;
import io.weft.crds.WeftResource;
import io.weft.operator.plan.Problem;
import io.weft.operator.rotation.Generation;
import io.weft.operator.rotation.KeyRing;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/// What an owner knows of its earlier keys, so that it and its Secrets can be restored in any order. A restore strips
/// the status and keeps annotations, so an annotation says that there are keys to wait for.
record Lineage(KeyOwner owner) {
    /// The accepted generations, with commas between them.
    static final String ANNOTATION = WeftResource.GROUP + "/key-generations";

    /// How long the rest of a restore is given to arrive, and its hosts to report.
    static final Duration RESTORE = Duration.ofMinutes(10);

    boolean hasHadKeys() {
        return owner.getMetadata().getAnnotations().containsKey(ANNOTATION);
    }

    private List<Long> recorded() {
        return Stream.of(owner.getMetadata()
                        .getAnnotations()
                        .getOrDefault(ANNOTATION, "")
                        .split(","))
                .filter(number -> number.matches("[0-9]{1,18}"))
                .map(Long::valueOf)
                .toList();
    }

    void record(KeyRing ring, Writes writes) {
        if (!recorded().equals(ring.numbers())) {
            writes.annotate(
                    owner,
                    ANNOTATION,
                    ring.numbers().stream().map(String::valueOf).collect(Collectors.joining(",")));
        }
    }

    /// Why no ring may be started in place of one that is missing. A restore passes over a Secret that exists, so the
    /// keys in the backup would never arrive.
    ///
    /// @param keyToMake whether the operator would have to generate the TLS key
    Optional<Problem> awaited(boolean keyToMake) {
        boolean restoredInMidRotation =
                owner.keyStatus().isEmpty() && recorded().size() > 1;
        if (!restoredInMidRotation && !(keyToMake && hasHadKeys())) {
            return Optional.empty();
        }
        return Optional.of(new Problem(
                "KeysAwaited",
                "it has had keys, and Secret " + quote(KeySecrets.ringName(owner))
                        + " is missing; restore the Secrets or, to go on without them, remove the annotation "
                        + ANNOTATION));
    }

    /// Whether the ring was there before the owner, which has only just come.
    boolean isBeingRestored(KeyRing ring, Instant now) {
        return !ring.isEmpty()
                && ring.newest().since().isBefore(Ages.creationOf(owner))
                && Ages.isYounger(owner, RESTORE, now);
    }

    /// No number comes twice, even if the ring's Secret is lost.
    long nextNumber(KeyRing ring) {
        return 1 + Stream.concat(recorded().stream(), ring.numbers().stream()).reduce(handedOut(), Math::max);
    }

    /// Takes in a ring that was put in the place of the operator's own. Hosts know a key by its number, so its keys
    /// get numbers that no other key has had in this cluster.
    ///
    /// @param replaced the operator's own, if it still remembers it
    KeyRing adopt(KeyRing restored, KeyRing replaced) {
        var generations = new ArrayList<>(replaced.generations());
        long last = replaced.numbers().stream().reduce(handedOut(), Math::max);
        for (Generation generation : restored.generations()) {
            if (replaced.generations().stream()
                    .noneMatch(own -> own.credentials().equals(generation.credentials()))) {
                last = Math.max(last + 1, generation.number());
                generations.add(new Generation(last, generation.since(), generation.credentials()));
            }
        }
        return new KeyRing(generations);
    }

    private long handedOut() {
        return owner.keyStatus().map(KeyStatus::generation).orElse(0L);
    }
}
