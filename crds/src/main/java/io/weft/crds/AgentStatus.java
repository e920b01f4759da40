package io.weft.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;

/// What `weft agent` reports in the status of its NvmeSubsystem.
public record AgentStatus(
        @JsonPropertyDescription("The UUID of the thin pool. An agent with another pool leaves the subsystem alone.")
        @Required
        String pool,

        @JsonPropertyDescription("The bytes that can be written before the pool takes no new volumes, in steps of 1%.")
        @Required
        long freeBytes,

        @JsonPropertyDescription("The size of the pool, and so of the largest volume.") @Required
        long poolBytes,

        @JsonPropertyDescription("The size of every volume's logical blocks.") @Required @Min(512)
        int blockSize,

        @JsonPropertyDescription("The sizes of volumes are multiples of this.") @Required @Min(512)
        int unitBytes,

        @JsonPropertyDescription("Whether volumes take reservations.") @Required
        boolean reservations) {
    /// True while the server has the subsystem's volumes, hosts and ports.
    public static final String SERVING = "Serving";

    /// False while the pool is so full that it takes no new volumes.
    public static final String POOL_HAS_ROOM = "PoolHasRoom";

    static boolean isAgents(Condition condition) {
        return condition.type().equals(SERVING) || condition.type().equals(POOL_HAS_ROOM);
    }
}
