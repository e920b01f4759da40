package io.weft.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Min;

/// How nodes connect to a subsystem. All its volumes on a node share the connections, and so these settings.
public record Connection(
        @JsonPropertyDescription("Whether NVMe/TCP headers carry a CRC. TLS makes it needless.") @Default("false")
        Boolean headerDigest,

        @JsonPropertyDescription("Whether NVMe/TCP data carries a CRC. TLS makes it needless.") @Default("false")
        Boolean dataDigest,

        @JsonPropertyDescription("How long I/O waits for a lost subsystem before it fails. 0 waits for ever.")
        @Default("0")
        @Min(0)
        Integer reconnectLimitSeconds,

        @JsonPropertyDescription("How I/O is spread over the paths: RoundRobin or QueueDepth.") @Default("RoundRobin")
        PathPolicy pathPolicy) {
    /// What a subsystem without a `connection` section means.
    public static final Connection DEFAULT = new Connection(false, false, 0, PathPolicy.ROUND_ROBIN);

    public enum PathPolicy {
        @JsonProperty("RoundRobin")
        ROUND_ROBIN,
        @JsonProperty("QueueDepth")
        QUEUE_DEPTH
    }

    public Connection {
        headerDigest = requireNonNullElse(headerDigest, false);
        dataDigest = requireNonNullElse(dataDigest, false);
        reconnectLimitSeconds = requireNonNullElse(reconnectLimitSeconds, 0);
        pathPolicy = requireNonNullElse(pathPolicy, PathPolicy.ROUND_ROBIN);
    }
}
