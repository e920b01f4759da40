package io.weft.crds.source;

import io.fabric8.kubernetes.api.model.HasMetadata;
import java.util.List;
import java.util.Optional;

/// A read-only view of resources, from files or from the API server. The objects are shared: copy before changing one.
public interface Resources {
    /// Every resource of a kind, in order of name.
    <T extends HasMetadata> List<T> list(Class<T> kind);

    <T extends HasMetadata> Optional<T> get(Class<T> kind, String name);

    /// Waits until the view of one resource, and of any Secrets, is as new as the source was at this call. Where the
    /// source cannot say, the view stays as it is.
    default void refresh(Class<? extends HasMetadata> kind, String name) {}
}
