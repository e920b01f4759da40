package io.weft.doctor.internal;

import static java.util.stream.Collectors.counting;
import static java.util.stream.Collectors.groupingBy;

import io.weft.nvme.BadInputException;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.wire.IdentifyNamespace;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.TreeMap;
import java.util.UUID;

/// The namespaces that any path shows.
final class Inventory {
    private final Map<Integer, NamespaceInfo> byNsid = new TreeMap<>();
    private final Map<UUID, Long> bearers;

    Inventory(List<SinglePath> paths) {
        paths.forEach(path -> path.session().list().forEach(info -> byNsid.putIfAbsent(info.nsid(), info)));
        bearers = byNsid.values().stream().collect(groupingBy(NamespaceInfo::id, counting()));
    }

    List<NamespaceInfo> all() {
        return List.copyOf(byNsid.values());
    }

    /// Why the host would not open it.
    Optional<String> flawOf(NamespaceInfo info) {
        if (!info.isUsable()) {
            return Optional.of("has metadata, or a block size outside 512 bytes to 64 KiB");
        }
        boolean named = !info.id().equals(IdentifyNamespace.NO_ID) && bearers.getOrDefault(info.id(), 0L) == 1;
        return named ? Optional.empty() : Optional.of("has no UUID or NGUID of its own");
    }

    /// The NSIDs of those that can be fenced if `sample` cannot, and the other way round.
    List<Integer> fencingUnlike(NamespaceInfo sample) {
        return all().stream()
                .filter(info -> info.canFence() != sample.canFence())
                .map(NamespaceInfo::nsid)
                .toList();
    }

    /// The one that was asked for, or else the first that Weft can use.
    Optional<NamespaceInfo> choose(OptionalInt nsid) {
        if (nsid.isEmpty()) {
            return all().stream().filter(info -> flawOf(info).isEmpty()).findFirst();
        }
        NamespaceInfo info = byNsid.get(nsid.getAsInt());
        if (info == null) {
            throw new BadInputException("this host sees no namespace " + nsid.getAsInt() + "; "
                    + (byNsid.isEmpty()
                            ? "make one on the target"
                            : "choose from " + Words.list(List.copyOf(byNsid.keySet()))));
        }
        flawOf(info).ifPresent(flaw -> {
            throw new BadInputException("namespace " + info.nsid() + " " + flaw + "; choose another with --nsid");
        });
        return Optional.of(info);
    }
}
