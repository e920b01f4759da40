package io.weft.crds;

import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.client.CustomResource;
import java.util.List;

/// What every kind in the group shares.
public abstract class WeftResource<S, T extends Observed> extends CustomResource<S, T> {
    /// The API group, which is also the name of the CSI driver.
    public static final String GROUP = "nvmeof.weft.io";

    public static final String VERSION = "v1alpha1";

    public static final List<Class<? extends WeftResource<?, ?>>> KINDS = List.of(
            DiscoveryController.class,
            NvmeSubsystem.class,
            Zone.class,
            ZoneAlias.class,
            NvmeHost.class,
            NvmeVolume.class);

    WeftResource() {}

    WeftResource(String name, S spec) {
        setMetadata(new ObjectMetaBuilder().withName(name).build());
        setSpec(spec);
    }

    public String name() {
        return getMetadata().getName();
    }

    /// The status, which is empty until one has been written.
    public abstract T status();
}
