package io.weft.operator.cluster;

import static io.weft.nvme.text.Printable.quote;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.api.model.SecretBuilder;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.WeftResource;
import io.weft.crds.source.KeySecret;
import io.weft.nvme.BadInputException;
import io.weft.operator.rotation.KeyRing;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.UUID;
import java.util.regex.Pattern;

/// The Secrets of one owner: the administrator's, and the ring and the target's, which the operator keeps beside it.
final class KeySecrets {
    private static final Map.Entry<String, String> OURS = Map.entry("app.kubernetes.io/managed-by", "weft-operator");
    private static final String STAMP = WeftResource.GROUP + "/stamp";
    private static final Pattern INDEX = Pattern.compile("(-[1-9][0-9]{0,2})?");

    private final KeyOwner owner;
    private final Snapshot resources;
    private final String namespace;
    private final Writes writes;

    KeySecrets(KeyOwner owner, Snapshot resources, String namespace, Writes writes) {
        this.owner = owner;
        this.resources = resources;
        this.namespace = namespace;
        this.writes = writes;
    }

    static String ringName(KeyOwner owner) {
        return prefix(owner) + "-ring";
    }

    static String targetName(KeyOwner owner) {
        return prefix(owner) + "-keys";
    }

    static String targetName(KeyOwner owner, int index) {
        return index == 0 ? targetName(owner) : targetName(owner) + "-" + index;
    }

    private static String prefix(KeyOwner owner) {
        return (owner instanceof NvmeSubsystem ? "weft-subsystem-" : "weft-cdc-")
                + owner.ref().name();
    }

    private static boolean isOurs(Secret secret) {
        return secret.getMetadata().getLabels().entrySet().contains(OURS);
    }

    KeyRing readRing() {
        Map<String, String> data = ours(ringName(owner)).map(KeySecrets::dataOf).orElse(Map.of());
        return KeyRing.parse(data, "Secret " + quote(ringName(owner)));
    }

    static Map<String, String> dataOf(Secret secret) {
        var data = new HashMap<String, String>();
        secret.getData()
                .forEach((name, value) ->
                        data.put(name, new String(Base64.getDecoder().decode(value), UTF_8)));
        return data;
    }

    void storeRing(KeyRing ring) {
        store(ringName(owner), ring.reveal(), Map.of(STAMP, stamp(ring)));
    }

    boolean hasStamp() {
        return storedStamp().isPresent();
    }

    /// Whether the operator stored this ring for this very resource, and nobody has written over it.
    boolean isStamped(KeyRing ring) {
        return storedStamp().equals(Optional.of(stamp(ring)));
    }

    private Optional<String> storedStamp() {
        return ours(ringName(owner))
                .map(ring -> ring.getMetadata().getAnnotations().get(STAMP));
    }

    /// No key goes into it.
    private String stamp(KeyRing ring) {
        var text = new StringBuilder(owner.getMetadata().getUid());
        ring.generations()
                .forEach(it -> text.append(' ').append(it.number()).append(' ').append(it.since()));
        return "v1:" + UUID.nameUUIDFromBytes(text.toString().getBytes(UTF_8));
    }

    void deleteOurs() {
        resources.get(Secret.class, ringName(owner)).filter(KeySecrets::isOurs).ifPresent(this::delete);
        forTarget().values().forEach(this::delete);
    }

    void delete(Secret secret) {
        writes.delete(secret);
    }

    /// The target's Secrets, by index.
    SortedMap<Integer, Secret> forTarget() {
        String first = targetName(owner);
        var found = new TreeMap<Integer, Secret>();
        for (Secret secret : resources.startingWith(Secret.class, first)) {
            String suffix = secret.getMetadata().getName().substring(first.length());
            if (isOurs(secret) && INDEX.matcher(suffix).matches()) {
                found.put(suffix.isEmpty() ? 0 : Integer.parseInt(suffix.substring(1)), secret);
            }
        }
        return found;
    }

    Secret storeForTarget(int index, Map<String, String> files) {
        return store(targetName(owner, index), files, Map.of());
    }

    /// Puts a key into the administrator's Secret, and leaves the rest of it alone.
    void storeKey(String name, KeySecret key) {
        writes.store(resources
                .get(Secret.class, name)
                .map(SecretBuilder::new)
                .orElseGet(() -> blank(name))
                .addToData(KeySecret.DATA_KEY, encode(key.reveal()))
                .build());
    }

    private Secret store(String name, Map<String, String> clear, Map<String, String> annotations) {
        var data = new TreeMap<String, String>();
        clear.forEach((key, value) -> data.put(key, encode(value)));
        Optional<Secret> stored = ours(name);
        return stored.filter(secret -> secret.getData().equals(data)
                        && secret.getMetadata().getAnnotations().entrySet().containsAll(annotations.entrySet()))
                .orElseGet(() -> writes.store(stored.map(SecretBuilder::new)
                        .orElseGet(() -> blank(name))
                        .editMetadata()
                        .addToLabels(OURS.getKey(), OURS.getValue())
                        .addToAnnotations(annotations)
                        .endMetadata()
                        .withData(data)
                        .build()));
    }

    private Optional<Secret> ours(String name) {
        Optional<Secret> secret = resources.get(Secret.class, name);
        if (secret.isPresent() && !isOurs(secret.get())) {
            throw new BadInputException("the operator needs the name of Secret " + quote(name)
                    + ", which it did not make; rename that Secret");
        }
        return secret;
    }

    private SecretBuilder blank(String name) {
        return new SecretBuilder()
                .withMetadata(new ObjectMetaBuilder()
                        .withName(name)
                        .withNamespace(namespace)
                        .build());
    }

    private static String encode(String text) {
        return Base64.getEncoder().encodeToString(text.getBytes(UTF_8));
    }
}
