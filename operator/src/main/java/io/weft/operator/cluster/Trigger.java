package io.weft.operator.cluster;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.javaoperatorsdk.operator.processing.event.Event;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.javaoperatorsdk.operator.processing.event.source.AbstractEventSource;
import java.util.Set;

/// Lets the shared caches and the background workers ask the SDK for a reconcile. It merges requests that pile up.
final class Trigger<P extends HasMetadata> extends AbstractEventSource<Void, P> {
    Trigger() {
        super(Void.class);
    }

    void fire(String name) {
        if (isRunning()) {
            getEventHandler().handleEvent(new Event(new ResourceID(name)));
        }
    }

    @Override
    public Set<Void> getSecondaryResources(P primary) {
        return Set.of();
    }
}
