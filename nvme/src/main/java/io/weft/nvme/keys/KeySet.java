package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/// A fixed set of keys, indexed by host.
final class KeySet implements KeySource {
    private final List<ConfiguredKey> shared = new ArrayList<>();
    private final Map<Nqn, List<TlsKey>> own = new HashMap<>();
    /// By owner, with those for any host under none.
    private final Map<Optional<Nqn>, List<DhchapKeys>> dhchap;

    KeySet(List<? extends TlsKey> keys, List<DhchapKeys> dhchap) {
        this.dhchap = dhchap.stream().collect(Collectors.groupingBy(DhchapKeys::owner));
        for (TlsKey key : keys) {
            switch (key) {
                case ConfiguredKey configured -> shared.add(configured);
                case RetainedKey retained -> addOwn(retained.host(), key);
                case TlsPsk psk -> addOwn(psk.identity().host(), key);
            }
        }
    }

    private void addOwn(Nqn host, TlsKey key) {
        own.computeIfAbsent(host, _ -> new ArrayList<>()).add(key);
    }

    /// A configured key is tried under every derivation, so that hosts need not say which libnvme they have.
    @Override
    public List<TlsPsk> find(PskIdentity identity) {
        var keys = new ArrayList<>(own.getOrDefault(identity.host(), List.of()));
        for (Derivation derivation : Derivation.values()) {
            shared.forEach(key -> keys.add(key.retain(identity.host(), derivation)));
        }
        var found = new ArrayList<TlsPsk>();
        for (TlsKey key : keys) {
            if (key instanceof TlsPsk psk) {
                found.add(psk);
            } else if (key instanceof RetainedKey retained) {
                try {
                    found.add(retained.tlsPsk(identity.subsystem(), identity.version(), identity.hash()));
                } catch (BadInputException tooLongForVersion0) {
                    // The specification defines no key for such an identity.
                }
            }
        }
        found.removeIf(psk -> !psk.identity().equals(identity));
        return found;
    }

    @Override
    public List<DhchapKeys> dhchapKeys(Nqn host) {
        return Stream.of(Optional.of(host), Optional.<Nqn>empty())
                .flatMap(owner -> dhchap.getOrDefault(owner, List.of()).stream())
                .map(keys -> keys.boundTo(host))
                .toList();
    }

    @Override
    public boolean hasOwnKey(Nqn host, Nqn subsystem) {
        return dhchap.containsKey(Optional.of(host))
                || own.getOrDefault(host, List.of()).stream()
                        .anyMatch(key ->
                                !(key instanceof TlsPsk psk) || psk.identity().isBetween(host, subsystem));
    }
}
