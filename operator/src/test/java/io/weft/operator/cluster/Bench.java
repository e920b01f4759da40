package io.weft.operator.cluster;

import static io.weft.operator.Yaml.MANAGER;
import static io.weft.operator.Yaml.nqn;
import static io.weft.operator.Yaml.resource;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.weft.crds.Condition;
import io.weft.crds.KeyStatus;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.WeftResource;
import io.weft.crds.source.Resources;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.keys.RetainedKey;
import java.time.Duration;
import java.time.Instant;
import java.util.Base64;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.LongStream;

/// The operator's passes over an [ImitatedApi], with a clock that moves only when told.
final class Bench implements AutoCloseable {
    static final Duration RESYNC = Duration.ofDays(365);

    private static final NodeKeyPair KEY_PAIR = NodeKeyPair.generate();
    private static final String PUBLIC_KEY = KEY_PAIR.publicKey().text();

    private final OperatorMetrics metrics = new OperatorMetrics(new SimpleMeterRegistry());
    private volatile Instant now;
    final ImitatedApi api = new ImitatedApi(() -> now);
    private Passes passes;

    Bench() {
        this(Instant.parse("2026-01-01T00:00:00Z"));
    }

    private Bench(Instant now) {
        this.now = now;
        restart(MANAGER);
    }

    /// An empty cluster, a day later.
    Bench successor() {
        return new Bench(now.plus(Duration.ofDays(1)));
    }

    void restart(Nqn manager) {
        close();
        passes = new Passes(new Settings("weft", HostIdentity.of(manager), RESYNC), () -> now, metrics, () -> {});
    }

    /// Runs one pass, and returns when it wants the next.
    Duration pass(Resources caches) {
        return passes.run(caches, new Writes(api, () -> now, metrics));
    }

    /// Runs passes until one neither writes nor fails.
    void settle() {
        for (int i = 0; i < 10; i++) {
            int before = api.written.size();
            var writes = new Writes(api, () -> now, metrics);
            passes.run(api, writes);
            if (api.written.size() == before && !writes.anyFailed()) {
                return;
            }
        }
        throw new AssertionError("the passes never come to rest");
    }

    void elapse(Duration time) {
        now = now.plus(time);
        settle();
    }

    <T extends HasMetadata> void create(Class<T> kind, String yaml) {
        api.store(ImitatedApi.parse(yaml, kind));
    }

    <T extends HasMetadata> T get(Class<T> kind, String name) {
        return api.get(kind, name).orElseThrow();
    }

    void patch(Class<? extends HasMetadata> kind, String name, Map<String, ?> patch) {
        api.merge(get(kind, name), patch);
    }

    void annotate(Class<? extends HasMetadata> kind, String name, String annotation, String value) {
        patch(kind, name, Map.of("metadata", Map.of("annotations", Collections.singletonMap(annotation, value))));
    }

    void delete(Class<? extends HasMetadata> kind, String name) {
        api.delete(get(kind, name));
    }

    /// The subsystem `a`, which is under no CDC, with its key in the Secret `psk`.
    void addSubsystem(String moreTls) {
        create(
                NvmeSubsystem.class,
                resource(
                        "NvmeSubsystem",
                        "a",
                        "nqn: '%s', ports: [{address: 192.0.2.7, port: 4420}], tls: {secretRef: {name: psk}, generateKey: true, %s}"
                                .formatted(nqn("a"), moreTls)));
    }

    void addNode(String name, String labels) {
        create(Node.class, "{apiVersion: v1, kind: Node, metadata: {name: %s, labels: {%s}}}".formatted(name, labels));
    }

    void addHost(String name) {
        addHost(name, HostIdentity.of(nqn(name)));
    }

    void addHost(String name, HostIdentity host) {
        api.store(new NvmeHost(
                name, new NvmeHost.Spec(host.nqn().value(), host.id().toString(), List.of(), PUBLIC_KEY, List.of())));
    }

    void join(String... names) {
        for (String name : names) {
            addNode(name, "");
            addHost(name);
        }
        settle();
    }

    void attachTo(String node) {
        create(VolumeAttachment.class, """
                {apiVersion: storage.k8s.io/v1, kind: VolumeAttachment, metadata: {name: %s}, status: {attached: true},
                 spec: {attacher: nvmeof.weft.io, nodeName: %1$s, source: {persistentVolumeName: data}}}""".formatted(node));
    }

    void editKey() {
        String key = Base64.getEncoder()
                .encodeToString(ConfiguredKey.generate().reveal().getBytes(UTF_8));
        patch(Secret.class, "psk", Map.of("data", Map.of("psk", key)));
        settle();
    }

    void uses(String host, long... generations) {
        var uses = LongStream.of(generations)
                .mapToObj(number -> new NvmeHost.KeyUse(subsystem().ref(), number))
                .toList();
        patch(NvmeHost.class, host, Map.of("spec", Map.of("keysInUse", uses)));
        settle();
    }

    NvmeSubsystem subsystem() {
        return get(NvmeSubsystem.class, "a");
    }

    KeyStatus keys() {
        return subsystem().keyStatus().orElseThrow();
    }

    Condition condition(Class<? extends WeftResource<?, ?>> kind, String name, String type) {
        return get(kind, name).status().condition(type).orElseThrow();
    }

    String secret(String name, String dataKey) {
        return new String(
                Base64.getDecoder().decode(get(Secret.class, name).getData().get(dataKey)), UTF_8);
    }

    List<String> secretNames() {
        return api.list(Secret.class).stream()
                .map(secret -> secret.getMetadata().getName())
                .toList();
    }

    List<String> targetLines() {
        return secret("weft-subsystem-a-keys", "keys").lines().toList();
    }

    /// What a host can unseal for `a`, by generation, each as the line that the target needs for it.
    Map<Long, String> keysOf(String name) {
        NvmeHost host = get(NvmeHost.class, name);
        var lines = new TreeMap<Long, String>();
        for (NvmeHost.SealedKey sealed : host.status().keys()) {
            var key = (RetainedKey)
                    sealed.open(host.identity().nqn(), KEY_PAIR).tls().orElseThrow();
            assertThat(lines.put(
                            sealed.generation(),
                            key.tlsPsk(nqn("a"), IdentityVersion.V1).reveal()))
                    .isNull();
        }
        return lines;
    }

    @Override
    public void close() {
        if (passes != null) {
            passes.close();
        }
    }
}
