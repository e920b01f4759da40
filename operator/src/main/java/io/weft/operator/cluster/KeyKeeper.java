package io.weft.operator.cluster;

import static io.weft.nvme.text.Printable.quote;

import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.weft.crds.KeyOwner;
import io.weft.crds.source.Credentials;
import io.weft.crds.source.KeySecret;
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
import java.util.SortedSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;

/// Takes each owner's keys one step along their [Rotation], and stores the result: the ring first, so that no key is
/// ever in use without being on record, and then the target's Secret. Hosts get theirs afterwards.
final class KeyKeeper {
    private final Settings settings;

    /// By the owner's UID.
    private final Map<String, Memory> memories = new ConcurrentHashMap<>();

    /// Nothing in it is needed after a restart.
    private static final class Memory {
        private final TargetSecrets target = new TargetSecrets();

        /// What was last stored, in case a restore overwrites that.
        private KeyRing ring = KeyRing.EMPTY;
    }

    KeyKeeper(Settings settings) {
        this.settings = settings;
    }

    Keys keep(Snapshot resources, Plan plan, CdcLinks cdcs, Writes writes, Instant now) {
        var census = new KeyCensus(resources, plan, cdcs, settings.manager().nqn());
        var states = new ConcurrentHashMap<KeyOwner.Ref, Keys.State>();
        writes.forEach(plan.keyOwners(), owner -> {
            if (!owner.secretNames().isEmpty()) {
                states.put(owner.ref(), new Step(owner, resources, writes, now).take(census, plan.admittedTo(owner)));
                return;
            }
            states.put(owner.ref(), Keys.State.NOT_NEEDED);
            if (new Lineage(owner).hasHadKeys()) {
                discard(owner, resources, writes);
                writes.annotate(owner, Lineage.ANNOTATION, null);
            }
        });
        memories.keySet()
                .retainAll(plan.keyOwners().stream()
                        .map(owner -> owner.getMetadata().getUid())
                        .collect(Collectors.toSet()));
        return new Keys(states);
    }

    /// Deletes the operator's Secrets of an owner that is leaving, or has given up keys. The absence of an owner
    /// deletes nothing, since it may be about to be restored.
    void discard(KeyOwner owner, Snapshot resources, Writes writes) {
        new KeySecrets(owner, resources, settings.namespace(), writes).deleteOurs();
        memories.remove(owner.getMetadata().getUid());
    }

    private final class Step {
        private final KeyOwner owner;
        private final Snapshot resources;
        private final Writes writes;
        private final Instant now;
        private final KeySecrets secrets;
        private final Lineage lineage;
        private final Memory memory;
        private KeyRing stored = KeyRing.EMPTY;
        private Optional<Problem> secretProblem = Optional.empty();

        Step(KeyOwner owner, Snapshot resources, Writes writes, Instant now) {
            this.owner = owner;
            this.resources = resources;
            this.writes = writes;
            this.now = now;
            secrets = new KeySecrets(owner, resources, settings.namespace(), writes);
            lineage = new Lineage(owner);
            memory = memories.computeIfAbsent(owner.getMetadata().getUid(), _ -> new Memory());
        }

        Keys.State take(KeyCensus census, SortedSet<Nqn> hosts) {
            try {
                stored = readRing();
                Optional<Problem> awaited = lineage.awaited(isKeyToMake());
                if (stored.isEmpty() && awaited.isPresent()) {
                    return Keys.State.unpublished(stored, awaited);
                }
                Usage usage = census.usageOf(owner);
                if (isBeingRestored()) {
                    usage.silent().add("the hosts of a restore");
                }
                Optional<Generation> wanted =
                        wanted().map(credentials -> new Generation(lineage.nextNumber(stored), now, credentials));
                Rotation rotation = Rotation.advance(stored, wanted, usage, retireBelow());
                // The Secrets of an owner that is leaving may just have been discarded.
                if (rotation.ring().isEmpty() || (stored.isEmpty() && owner.isMarkedForDeletion())) {
                    return Keys.State.unpublished(rotation.ring(), secretProblem);
                }
                secrets.storeRing(rotation.ring());
                memory.ring = rotation.ring();
                lineage.record(rotation.ring(), writes);
                memory.target.store(owner, rotation.ring(), List.copyOf(hosts), secrets);
                Optional<Instant> due = Rotation.nextDue(rotation.ring(), owner.tls())
                        .filter(_ -> secretProblem.isEmpty() && !isBeingRestored());
                Optional<Problem> unfinished =
                        rotation.unfinished().map(problem -> census.withDeadNodes(problem, rotation.lagging()));
                return new Keys.State(
                        rotation.ring(), true, rotation.lagging(), secretProblem.or(() -> unfinished), due);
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

        private KeyRing readRing() {
            KeyRing ring = secrets.readRing();
            KeyRing last = memory.ring;
            boolean fromEarlierRelease = !secrets.hasStamp() && !lineage.hasHadKeys() && last.isEmpty();
            return ring.isEmpty() || fromEarlierRelease || secrets.isStamped(ring) ? ring : lineage.adopt(ring, last);
        }

        private boolean isBeingRestored() {
            return lineage.isBeingRestored(stored, now);
        }

        private boolean isKeyToMake() {
            return owner.tls().generateKey()
                    && owner.tls()
                            .secretName()
                            .filter(name -> resources.get(Secret.class, name).isEmpty())
                            .isPresent();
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
                // The Secret in the backup may hold more than this key.
                if (isBeingRestored() && newest.isPresent()) {
                    return newest.get();
                }
                return make(name, newest.orElseGet(() -> new KeySecret(List.of(ConfiguredKey.generate()))));
            }
            KeySecret key = KeySecret.read(resources, name);
            boolean due = Rotation.nextDue(stored, owner.tls())
                    .filter(time -> !time.isAfter(now))
                    .isPresent();
            if (due
                    && !isBeingRestored()
                    && newest.equals(Optional.of(key))
                    && key.keys().getFirst() instanceof ConfiguredKey old) {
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

        private long retireBelow() {
            String number = owner.getMetadata()
                    .getAnnotations()
                    .getOrDefault(Rotation.RETIRE_BELOW, "")
                    .strip();
            return number.matches("[0-9]{1,18}") ? Long.parseLong(number) : 0;
        }
    }
}
