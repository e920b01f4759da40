package io.weft.fabric.ddc;

import java.io.IOException;

/// Keeps a subsystem registered with one CDC, in the background, through that CDC's outages.
sealed interface Registration permits PushRegistration, KickstartRegistration {
    void start();

    /// Stops, and leaves the CDC's records as they are.
    void stop();

    /// After [#stop], has the CDC drop the records.
    void deregister() throws IOException;
}
