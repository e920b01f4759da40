package io.weft.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.annotation.JsonDeserialize;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.weft.nvme.Nqn;
import java.util.Optional;

/// A resource that hosts connect to, and that therefore has keys of its own.
@JsonDeserialize(using = JsonDeserializer.None.class) // Or HasMetadata's would make a generic resource of it.
public sealed interface KeyOwner extends HasMetadata permits DiscoveryController, NvmeSubsystem {
    /// Which resource a key is for.
    record Ref(
            @JsonPropertyDescription("NvmeSubsystem or DiscoveryController.")
            @Required
            @Pattern("^(NvmeSubsystem|DiscoveryController)$")
            String kind,

            @JsonPropertyDescription("The resource's name.")
            @Required
            @Size(max = Schema.MAX_NAME)
            @Pattern(Schema.NAME)
            String name) {
        @Override
        public String toString() {
            return kind + "/" + name;
        }
    }

    default Ref ref() {
        return new Ref(getKind(), getMetadata().getName());
    }

    /// The subsystem NQN that hosts connect to, and that their PSK identities name.
    Nqn nqn();

    Tls tls();

    Optional<KeyStatus> keyStatus();
}
