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
import io.weft.crds.source.Resources;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.operator.rotation.KeyRing;
import java.util.Base64;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.stream.Stream;

/// The Secrets of one owner: the administrator's, and the two that the operator keeps beside it.
final class KeySecrets {
    private static final Map.Entry<String, String> OURS = Map.entry("app.kubernetes.io/managed-by", "weft-operator");
    private static final String STAMP = WeftResource.GROUP + "/stamp";

    private final KeyOwner owner;
    private final Resources resources;
    private final String namespace;
    private final Writes writes;

    KeySecrets(KeyOwner owner, Resources resources, String namespace, Writes writes) {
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

    private static String prefix(KeyOwner owner) {
        return (owner instanceof NvmeSubsystem ? "weft-subsystem-" : "weft-cdc-")
                + owner.ref().name();
    }

    private static boolean isOurs(Secret secret) {
        return secret.getMetadata().getLabels().entrySet().contains(OURS);
    }

    KeyRing readRing() {
        var data = new HashMap<String, String>();
        ours(ringName(owner))
                .ifPresent(ring -> ring.getData()
                        .forEach((name, value) ->
                                data.put(name, new String(Base64.getDecoder().decode(value), UTF_8))));
        return KeyRing.parse(data, "Secret " + quote(ringName(owner)));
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
        Stream.of(ringName(owner), targetName(owner))
                .flatMap(name -> resources.get(Secret.class, name).stream())
                .filter(KeySecrets::isOurs)
                .forEach(writes::delete);
    }

    /// The two kinds are apart because `nvme tls-key --import` knows only one.
    static Map<String, String> forTarget(KeyRing ring, Collection<Nqn> hosts, Nqn subsystem) {
        return Map.of("keys", ring.psksFor(hosts, subsystem), "dhchap-keys", ring.dhchapFor(hosts));
    }

    void storeForTarget(Map<String, String> files) {
        store(targetName(owner), files, Map.of());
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

    private void store(String name, Map<String, String> clear, Map<String, String> annotations) {
        var data = new TreeMap<String, String>();
        clear.forEach((key, value) -> data.put(key, encode(value)));
        Optional<Secret> stored = ours(name);
        if (stored.filter(secret -> secret.getData().equals(data)
                        && secret.getMetadata().getAnnotations().entrySet().containsAll(annotations.entrySet()))
                .isEmpty()) {
            writes.store(stored.map(SecretBuilder::new)
                    .orElseGet(() -> blank(name)
                            .editMetadata()
                            .addToLabels(OURS.getKey(), OURS.getValue())
                            .endMetadata())
                    .editMetadata()
                    .addToAnnotations(annotations)
                    .endMetadata()
                    .withData(data)
                    .build());
        }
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
