package io.weft.agent.internal.spdk;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.csi.rpc.Calls;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/// JSON-RPC on a Unix socket.
record SocketRpc(Path socket) implements Rpc {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final Duration TIMEOUT = Duration.ofMinutes(2);

    /// Deleting a volume zeroes all that it held.
    private static final Duration DELETE_TIMEOUT = Duration.ofHours(12);

    @Override
    public JsonNode call(String method, Map<String, ?> parameters) throws IOException {
        var request = JSON.createObjectNode().put("jsonrpc", "2.0").put("id", 1).put("method", method);
        if (!parameters.isEmpty()) {
            request.putPOJO("params", parameters);
        }
        var exchange = new FutureTask<>(() -> exchange(request));
        Thread.startVirtualThread(exchange);
        JsonNode response;
        try {
            response = exchange.get(
                    (method.equals("bdev_lvol_delete") ? DELETE_TIMEOUT : TIMEOUT).toSeconds(), TimeUnit.SECONDS);
        } catch (ExecutionException e) {
            throw new IOException(
                    "SPDK does not answer at " + socket + " (" + Calls.describe(requireNonNullElse(e.getCause(), e))
                            + "); start nvmf_tgt",
                    e);
        } catch (TimeoutException e) {
            throw new IOException("SPDK has not answered " + method + " in time", e);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("stopped waiting for " + method);
        } finally {
            // The interrupt closes the channel.
            exchange.cancel(true);
        }
        if (!response.has("result")) {
            throw new IOException(
                    method + " failed: " + response.at("/error/message").asText("SPDK closed the connection"));
        }
        return response.required("result");
    }

    private JsonNode exchange(JsonNode request) throws IOException {
        try (var channel = SocketChannel.open(UnixDomainSocketAddress.of(socket))) {
            Channels.newOutputStream(channel).write(JSON.writeValueAsBytes(request));
            return JSON.readTree(Channels.newInputStream(channel));
        }
    }
}
