package io.weft.fabric.cdc;

import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/// Sets of values by key, which forgets a key with its last value.
final class Multimap<K, V> {
    private final Map<K, Set<V>> sets = new HashMap<>();

    void add(K key, V value) {
        sets.computeIfAbsent(key, _ -> HashSet.newHashSet(1)).add(value);
    }

    void remove(K key, V value) {
        Set<V> values = sets.get(key);
        if (values != null && values.remove(value) && values.isEmpty()) {
            sets.remove(key);
        }
    }

    Set<K> keys() {
        return sets.keySet();
    }

    /// The values themselves, not a copy.
    Set<V> get(K key) {
        return sets.getOrDefault(key, Set.of());
    }
}
