package io.weft.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Transport;

/// One way into a subsystem.
public record Port(
        @JsonPropertyDescription("tcp or rdma.") @Default("tcp")
        Fabric transport,

        @JsonPropertyDescription("An IP address or a host name.")
        @Required
        @Size(max = 253)
        @ValidationRule(value = Schema.HOST, message = Schema.HOST_MESSAGE)
        String address,

        @JsonPropertyDescription("The transport's port, usually 4420.") @Required @Min(1) @Max(65535)
        Integer port,

        @JsonPropertyDescription("The subsystem's own number for this port (PORTID).") @Default("1") @Min(0) @Max(65535)
        Integer portId)
        implements Checked {
    /// [Transport] as manifests spell it.
    public enum Fabric {
        @JsonProperty("tcp")
        TCP,
        @JsonProperty("rdma")
        RDMA
    }

    public Port {
        transport = requireNonNullElse(transport, Fabric.TCP);
        portId = requireNonNullElse(portId, 1);
    }

    public static Port of(Endpoint endpoint, int portId) {
        return new Port(Fabric.valueOf(endpoint.transport().name()), endpoint.host(), endpoint.port(), portId);
    }

    public Endpoint endpoint() {
        return new Endpoint(Transport.valueOf(transport.name()), address, port);
    }

    @Override
    public void check(Validation at) {
        at.field("address").parse(this::endpoint);
    }
}
