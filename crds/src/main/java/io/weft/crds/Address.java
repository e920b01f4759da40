package io.weft.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.weft.nvme.Endpoint;

/// Where a discovery controller listens for NVMe/TCP.
public record Address(
        @JsonPropertyDescription("An IP address or a host name.")
        @Required
        @Size(max = 253)
        @ValidationRule(value = Schema.HOST, message = Schema.HOST_MESSAGE)
        String address,

        @JsonPropertyDescription("The TCP port, usually 8009.") @Required @Min(1) @Max(65535)
        Integer port)
        implements Checked {
    public Endpoint endpoint() {
        return Endpoint.tcp(address, port);
    }

    @Override
    public void check(Validation at) {
        at.field("address").parse(this::endpoint);
    }
}
