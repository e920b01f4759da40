package io.weft.fabric.ceph.internal;

import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.nio.file.Path;

/// Where in which Ceph, and as whom. The key stays in the keyring that the configuration leads to.
///
/// @param namespace of RBD within the pool, or empty
/// @param user without `client.`
public record CephOptions(String pool, String namespace, Path configuration, String user) {
    /// Reads a `place` of the form `POOL` or `POOL/NAMESPACE`.
    public static CephOptions of(String place, Path configuration, String user) {
        if (!place.matches("[^/@\\p{Cntrl}]+(/[^/@\\p{Cntrl}]+)?")) {
            throw new BadInputException(Printable.quote(place) + " is neither POOL nor POOL/NAMESPACE");
        }
        String[] parts = place.split("/", -1);
        return new CephOptions(
                parts[0], parts.length > 1 ? parts[1] : "", configuration, user.replaceFirst("^client\\.", ""));
    }

    @Override
    public String toString() {
        return "the Ceph pool " + pool + (namespace.isEmpty() ? "" : "/" + namespace);
    }
}
