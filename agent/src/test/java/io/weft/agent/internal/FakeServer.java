package io.weft.agent.internal;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.Nqn;
import io.weft.nvme.host.Namespace;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.function.Consumer;

/// A pool and a target in memory, which can kill their agent just before or after any change.
final class FakeServer implements Server, Pool, Exporter {
    static final class Killed extends RuntimeException {
        private static final long serialVersionUID = 1;
    }

    final Map<UUID, Volume> volumes = new HashMap<>();
    final Map<Integer, UUID> exported = new TreeMap<>();
    final List<String> changes = new ArrayList<>();
    Optional<String> serial = Optional.empty();
    double metadata;
    boolean poolIsAway;
    int life = Integer.MAX_VALUE;

    /// All but the pool is forgotten.
    void reboot() {
        serial = Optional.empty();
        exported.clear();
        changes.clear();
    }

    private void change(String name, Runnable change) {
        step();
        changes.add(name);
        change.run();
        step();
    }

    private void step() {
        if (life-- <= 0) {
            throw new Killed();
        }
    }

    @Override
    public List<Check> examine() {
        return List.of();
    }

    @Override
    public boolean derivesKeys() {
        return false;
    }

    @Override
    public Pool pool(String prefix) {
        return this;
    }

    @Override
    public Exporter exporter(Nqn subsystem, String prefix, StateFolder state) {
        return this;
    }

    @Override
    public Usage open() throws IOException {
        if (poolIsAway) {
            throw new IOException("the pool is away");
        }
        return new Usage("pool", 1L << 30, 0, metadata, 512, 1 << 20);
    }

    @Override
    public void open(String number) {
        change("open", () -> serial = Optional.of(number));
    }

    @Override
    public Map<UUID, Volume> list() {
        return Map.copyOf(volumes);
    }

    @Override
    public void create(UUID id, long bytes) {
        change(
                "create",
                () -> assertThat(volumes.put(id, new Volume(bytes, false))).isNull());
    }

    @Override
    public void copy(UUID source, UUID id, boolean snapshot) {
        change(
                "copy",
                () -> assertThat(volumes.put(
                                id,
                                new Volume(requireNonNull(volumes.get(source)).bytes(), snapshot)))
                        .isNull());
    }

    @Override
    public void grow(UUID id, long bytes) {
        change("grow", () -> volumes.put(id, new Volume(bytes, false)));
    }

    @Override
    public void delete(UUID id) {
        assertThat(exported).doesNotContainValue(id);
        change("delete", () -> assertThat(volumes.remove(id)).isNotNull());
    }

    @Override
    public Optional<String> serial() {
        return serial;
    }

    @Override
    public boolean hasReservations() {
        return true;
    }

    @Override
    public List<Namespace> namespaces() {
        return exported.entrySet().stream()
                .map(it -> new Namespace(it.getKey(), it.getValue(), true))
                .toList();
    }

    @Override
    public void export(int nsid, UUID id) {
        change("export", () -> assertThat(exported.put(nsid, id)).isIn(null, id));
    }

    @Override
    public void resize(int nsid) {}

    @Override
    public void unexport(int nsid, UUID id) {
        change("unexport", () -> exported.remove(nsid, id));
    }

    @Override
    public void admit(Fabric fabric, Consumer<String> trouble) {
        changes.add("admit");
    }

    @Override
    public void listen(Fabric fabric, Consumer<String> trouble) {
        changes.add("listen");
    }
}
