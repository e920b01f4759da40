package io.weft.agent.internal.spdk;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
/// SPDK's JSON-RPC.

public interface Rpc {
    /// Returns the call's result.
    ///
    /// @throws IOException if SPDK refuses it, or cannot be reached
    JsonNode call(String method, Map<String, ?> parameters) throws IOException;

    default JsonNode call(String method) throws IOException {
        return call(method, Map.of());
    }

    /// One that connects for each call, so that a restart of SPDK needs no care.
    static Rpc over(Path socket) {
        return new SocketRpc(socket);
    }
}
