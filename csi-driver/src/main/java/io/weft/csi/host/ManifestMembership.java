package io.weft.csi.host;

import io.grpc.Status;
import io.weft.crds.KeyOwner;
import io.weft.crds.NvmeHost;
import io.weft.crds.NvmeHost.KeyUse;
import io.weft.crds.NvmeHost.SealedKey;
import io.weft.crds.source.Credentials;
import io.weft.crds.source.Resources;
import io.weft.csi.rpc.Calls;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.HostKeys;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/// A host without an operator. It derives its own keys from the Secrets among the manifests, and counts each edit of
/// one as a generation.
public final class ManifestMembership implements Membership {
    private record Generation(HostKeys key, SealedKey sealed) {}

    private final Resources manifests;
    private final Self self;

    /// Newest first.
    private final Map<KeyOwner.Ref, List<Generation>> generations = new HashMap<>();

    private Set<KeyUse> inUse = Set.of();

    public ManifestMembership(Resources manifests, Self self) {
        this.manifests = manifests;
        this.self = self;
    }

    @Override
    public synchronized List<SealedKey> keys(KeyOwner owner) {
        List<Generation> known = generations.computeIfAbsent(owner.ref(), _ -> new ArrayList<>());
        try {
            HostKeys key = derive(owner);
            if (known.isEmpty() || !known.getFirst().key().equals(key)) {
                begin(owner.ref(), key, known);
            }
        } catch (BadInputException e) {
            // A mistake in a Secret leaves the host on the key that works.
            if (known.isEmpty()) {
                throw Calls.refusal(Status.FAILED_PRECONDITION, "no key for " + owner.ref() + ": " + e.getMessage());
            }
        }
        return known.stream().map(Generation::sealed).toList();
    }

    private HostKeys derive(KeyOwner owner) {
        Nqn host = self.identity().nqn();
        HostKeys keys = Credentials.read(manifests, owner).forHost(host, owner.nqn());
        if (keys.isEmpty()) {
            throw new BadInputException("its Secret has no key for host " + host);
        }
        return keys;
    }

    /// Keeps the previous key, which the target may still want, and any older one that a connection uses.
    private void begin(KeyOwner.Ref owner, HostKeys key, List<Generation> known) {
        long previous = known.isEmpty() ? 0 : known.getFirst().sealed().generation();
        known.removeIf(old -> old.sealed().generation() != previous
                && !inUse.contains(new KeyUse(owner, old.sealed().generation())));
        var sealed = SealedKey.of(
                owner, previous + 1, key, self.identity().nqn(), self.keyPair().publicKey());
        known.addFirst(new Generation(key, sealed));
    }

    @Override
    public void requireUniqueIdentity() {
        List<String> namesakes = manifests.list(NvmeHost.class).stream()
                .filter(host -> host.identity().nqn().equals(self.identity().nqn())
                        || host.identity().id().equals(self.identity().id()))
                .map(NvmeHost::name)
                .toList();
        if (namesakes.size() > 1) {
            throw Calls.refusal(
                    Status.FAILED_PRECONDITION,
                    "the NvmeHosts " + namesakes + " share a host NQN or Host Identifier; give each its own");
        }
    }

    /// Looking at the files costs next to nothing, so no call begins with a key that has been edited away.
    @Override
    public void aboutToConnect() {
        manifests.refresh(NvmeHost.class, self.name());
    }

    @Override
    public synchronized void report(Set<KeyUse> inUse) {
        this.inUse = inUse;
    }
}
