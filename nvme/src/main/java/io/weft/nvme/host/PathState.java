package io.weft.nvme.host;

import io.weft.nvme.Endpoint;
import java.util.Optional;

/// One path of a session at one moment.
///
/// @param way how it is connected, if it is
/// @param secure whether that connection uses TLS
/// @param error why it is down, or why it is not connected in the best way
/// @param reconnects how often it has come back after a loss
public record PathState(
        Endpoint endpoint, Optional<ConnectOptions> way, boolean secure, Optional<String> error, long reconnects) {
    public boolean isConnected() {
        return way.isPresent();
    }
}
