package io.weft.operator.cluster;

import static io.weft.nvme.text.Printable.quote;

import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.weft.crds.DiscoveryController;
import io.weft.crds.KeyOwner;
import io.weft.crds.KeyStatus;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.source.Credentials;
import io.weft.crds.source.KeySecret;
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.operator.plan.Plan;
import io.weft.operator.plan.Problem;
import io.weft.operator.rotation.Generation;
import io.weft.operator.rotation.KeyRing;
import io.weft.operator.rotation.Rotation;
import io.weft.operator.rotation.Usage;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/// Takes each owner's keys one step along their [Rotation], and stores the result: the ring first, so that no key is
/// ever in use without being on record, and then the target's Secret. Hosts get theirs afterwards.
final class KeyKeeper {
    private final Settings settings;

    /// The lines for a target cost a derivation for each host, so they are made again only when what they rest on
    /// changes.
    private final Map<KeyOwner.Ref, TargetLines> targetLines = new ConcurrentHashMap<>();

    private record TargetLines(List<Object> madeFrom, Map<String, String> files) {}

    KeyKeeper(Settings settings) {
        this.settings = settings;
    }

    Keys keep(Resources resources, Plan plan, CdcLinks cdcs, Writes writes) {
        var census = new KeyCensus(plan, cdcs, settings.manager().nqn());
        var states = new ConcurrentHashMap<KeyOwner.Ref, Keys.State>();
        writes.forEach(
                plan.keyOwners(),
                owner -> states.put(
                        owner.ref(),
                        owner.secretNames().isEmpty()
                                ? Keys.State.NOT_NEEDED
                                : new Step(owner, resources, writes)
                                        .take(census.usageOf(owner), plan.admittedTo(owner))));
        targetLines.keySet().retainAll(states.keySet());
        writes.forEach(orphans(resources), writes::delete);
        return new Keys(states);
    }

    private static List<Secret> orphans(Resources resources) {
        Set<String> owned = Stream.<KeyOwner>concat(
                        resources.list(DiscoveryController.class).stream(),
                        resources.list(NvmeSubsystem.class).stream())
                .filter(owner -> !owner.secretNames().isEmpty())
                .flatMap(owner -> Stream.of(KeySecrets.ringName(owner), KeySecrets.targetName(owner)))
                .collect(Collectors.toSet());
        return resources.list(Secret.class).stream()
                .filter(secret -> KeySecrets.isOurs(secret)
                        && !secret.isMarkedForDeletion()
                        && !owned.contains(secret.getMetadata().getName()))
                .toList();
    }

    private final class Step {
        private final KeyOwner owner;
        private final Resources resources;
        private final Writes writes;
        private final KeySecrets secrets;
        private final Instant now = Instant.now();
        private KeyRing stored = KeyRing.EMPTY;
        private Optional<Problem> secretProblem = Optional.empty();

        Step(KeyOwner owner, Resources resources, Writes writes) {
            this.owner = owner;
            this.resources = resources;
            this.writes = writes;
            secrets = new KeySecrets(owner, resources, settings.namespace(), writes);
        }

        Keys.State take(Usage usage, SortedSet<Nqn> hosts) {
            try {
                stored = secrets.readRing();
                Optional<Generation> wanted =
                        wanted().map(credentials -> new Generation(nextNumber(), now, credentials));
                Rotation rotation = Rotation.advance(stored, wanted, usage, retireBelow());
                if (rotation.ring().isEmpty()) {
                    return Keys.State.unpublished(stored, secretProblem);
                }
                secrets.storeRing(rotation.ring());
                secrets.storeForTarget(linesFor(rotation.ring(), hosts));
                Optional<Instant> due =
                        Rotation.nextDue(rotation.ring(), owner.tls()).filter(_ -> secretProblem.isEmpty());
                return new Keys.State(
                        rotation.ring(), true, rotation.lagging(), secretProblem.or(rotation::unfinished), due);
            } catch (BadInputException e) {
                return Keys.State.unpublished(stored, Optional.of(Problem.of("KeysNotStored", e)));
            } catch (KubernetesClientException e) {
                writes.failed(owner, e);
                return Keys.State.unpublished(
                        stored,
                        Optional.of(new Problem("KeysNotStored", Writes.describe(e)))
                                .filter(_ -> !Writes.isRace(e)));
            }
        }

        /// What the administrator's Secrets hold, once the operator has made any key that is its to make.
        private Optional<Credentials> wanted() {
            try {
                return Optional.of(Credentials.read(
                        resources, owner, owner.tls().secretName().map(this::tlsKey)));
            } catch (BadInputException e) {
                refuse(String.valueOf(e.getMessage()));
                return Optional.empty();
            }
        }

        private KeySecret tlsKey(String name) {
            Optional<Secret> secret = resources.get(Secret.class, name);
            Optional<KeySecret> newest = stored.isEmpty()
                    ? Optional.empty()
                    : stored.newest().credentials().tls();
            if (secret.isEmpty() && owner.tls().generateKey()) {
                return make(name, newest.orElseGet(() -> new KeySecret(List.of(ConfiguredKey.generate()))));
            }
            KeySecret key = KeySecret.read(resources, name);
            boolean due = Rotation.nextDue(stored, owner.tls())
                    .filter(time -> !time.isAfter(now))
                    .isPresent();
            if (due && newest.equals(Optional.of(key)) && key.keys().getFirst() instanceof ConfiguredKey old) {
                if (!secret.map(Secret::getImmutable).orElse(false)) {
                    return make(name, new KeySecret(List.of(ConfiguredKey.generate(old.hash()))));
                }
                refuse("Secret " + quote(name) + " is immutable, so rotateEvery cannot renew it; name another Secret");
            }
            return key;
        }

        private KeySecret make(String name, KeySecret key) {
            secrets.storeKey(name, key);
            return key;
        }

        private void refuse(String why) {
            String meanwhile = stored.isEmpty() ? "" : "; hosts stay on the keys that they have";
            secretProblem = Optional.of(new Problem("SecretUnusable", why + meanwhile));
        }

        /// The status counts too, so that no number comes twice even if the ring's Secret is lost.
        private long nextNumber() {
            return 1
                    + Math.max(
                            stored.isEmpty() ? 0 : stored.newest().number(),
                            owner.keyStatus().map(KeyStatus::generation).orElse(0L));
        }

        private long retireBelow() {
            String number = owner.getMetadata()
                    .getAnnotations()
                    .getOrDefault(Rotation.RETIRE_BELOW, "")
                    .strip();
            return number.matches("[0-9]{1,18}") ? Long.parseLong(number) : 0;
        }

        private Map<String, String> linesFor(KeyRing ring, SortedSet<Nqn> hosts) {
            List<Object> madeFrom = List.of(ring, hosts, owner.nqn());
            TargetLines lines = targetLines.get(owner.ref());
            if (lines == null || !lines.madeFrom().equals(madeFrom)) {
                lines = new TargetLines(madeFrom, KeySecrets.forTarget(ring, hosts, owner.nqn()));
                targetLines.put(owner.ref(), lines);
            }
            return lines.files();
        }
    }
}
