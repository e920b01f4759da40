package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.kubernetes.model.annotation.Group;
import io.fabric8.kubernetes.model.annotation.Version;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// The record of a provisioned volume, written by the CSI controller before it touches the target.
@Group(WeftResource.GROUP)
@Version(WeftResource.VERSION)
@JsonClassDescription("The record of a provisioned volume. The CSI controller writes it.")
@AdditionalPrinterColumn(name = "Subsystem", jsonPath = ".spec.subsystem")
@AdditionalPrinterColumn(name = "Bytes", jsonPath = ".spec.capacityBytes", type = AdditionalPrinterColumn.Type.INTEGER)
public final class NvmeVolume extends WeftResource<NvmeVolume.Spec, NvmeVolume.Status> {
    @JsonInclude(NON_EMPTY)
    public record Spec(
            @JsonPropertyDescription(
                    "The NvmeSubsystem that holds the volume. It cannot be deleted while this record exists.")
            @Required
            @Size(max = Schema.MAX_NAME)
            @Pattern(Schema.NAME)
            String subsystem,

            @JsonPropertyDescription("The size that was asked for, in bytes.") @Required @Min(0)
            long capacityBytes) {}

    @JsonInclude(NON_EMPTY)
    public record Status(
            @JsonPropertyDescription("The generation that this status describes.") @Nullable
            Long observedGeneration,

            @JsonPropertyDescription("What holds, and what to do where it does not.")
            List<Condition> conditions,

            @JsonPropertyDescription("The UUID or NGUID of the namespace, once it exists.") @Nullable
            String namespaceId)
            implements Observed {
        public Status {
            conditions = Schema.list(conditions);
        }
    }

    public NvmeVolume() {}

    public NvmeVolume(String name, Spec spec) {
        super(name, spec);
    }

    @Override
    public Status status() {
        return requireNonNullElse(getStatus(), new Status(null, List.of(), null));
    }
}
