package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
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

/// The record of a provisioned volume or snapshot, written by the CSI controller before it touches the target.
///
/// Everything that the controller relies on is in the spec, where one write changes it and a backup keeps it.
@Group(WeftResource.GROUP)
@Version(WeftResource.VERSION)
@JsonClassDescription("The record of a provisioned volume or snapshot. The CSI controller writes it.")
@AdditionalPrinterColumn(name = "Subsystem", jsonPath = ".spec.subsystem")
@AdditionalPrinterColumn(name = "Type", jsonPath = ".spec.type")
@AdditionalPrinterColumn(name = "Bytes", jsonPath = ".spec.capacityBytes", type = AdditionalPrinterColumn.Type.INTEGER)
public final class NvmeVolume extends WeftResource<NvmeVolume.Spec, NvmeVolume.Status> {
    /// The label by which a subsystem's agent finds its records. Its value is the subsystem's name.
    public static final String AGENT_LABEL = GROUP + "/agent";

    /// The condition of a record that came from a backup, and that the controller has not written since.
    public static final String RESTORED = "Restored";

    public enum Type {
        /// A volume on a namespace that Weft created.
        @JsonProperty("Volume")
        VOLUME,
        /// A volume on a namespace from the subsystem's pool.
        @JsonProperty("PoolVolume")
        POOL_VOLUME,
        @JsonProperty("Snapshot")
        SNAPSHOT,
        /// For a moment only: asks an agent for the size of the source, after growing it to the capacity if need be.
        @JsonProperty("Request")
        REQUEST
    }

    /// What made a volume, and so what must delete it.
    public enum Backend {
        @JsonProperty("WeftTarget")
        WEFT_TARGET,
        @JsonProperty("NamespaceManagement")
        NAMESPACE_MANAGEMENT,
        @JsonProperty("Pool")
        POOL,
        @JsonProperty("Agent")
        AGENT
    }

    public enum Phase {
        /// No caller has been told the volume's ID yet.
        @JsonProperty("Creating")
        CREATING,
        @JsonProperty("Ready")
        READY,
        @JsonProperty("Deleting")
        DELETING
    }

    /// Zero is no limit, and null leaves a limit as it was.
    @JsonInclude(NON_EMPTY)
    public record Limits(
            @JsonPropertyDescription("Requests a second, or 0 for no limit.") @Min(0) @Nullable
            Long maxIops,

            @JsonPropertyDescription("Bytes read and written a second, or 0 for no limit.") @Min(0) @Nullable
            Long maxBytesPerSecond) {

        public static final Limits UNSAID = new Limits(null, null);

        public Limits over(Limits earlier) {
            return new Limits(
                    maxIops == null ? earlier.maxIops : maxIops,
                    maxBytesPerSecond == null ? earlier.maxBytesPerSecond : maxBytesPerSecond);
        }
    }

    @JsonInclude(NON_EMPTY)
    public record Spec(
            @JsonPropertyDescription(
                    "The NvmeSubsystem that holds the volume. It cannot be deleted while this record exists.")
            @Required
            @Size(max = Schema.MAX_NAME)
            @Pattern(Schema.NAME)
            String subsystem,

            @JsonPropertyDescription(
                    "Volume or Snapshot on a namespace that Weft created, PoolVolume, or a Request to an agent.")
            @Required
            Type type,

            @JsonPropertyDescription("Creating, Ready or Deleting.") @Required
            Phase phase,

            @JsonPropertyDescription("The size in bytes.") @Required @Min(0)
            long capacityBytes,

            @JsonPropertyDescription("The size of a logical block in bytes.") @Required @Min(512)
            int blockSize,

            @JsonPropertyDescription("The CSI volume or snapshot ID, once the namespace's UUID or NGUID is known.")
            @Size(max = 128)
            @Nullable
            String handle,

            @JsonPropertyDescription("The ID of the volume or snapshot that this one began as a copy of.")
            @Size(max = 512)
            @Nullable
            String source,

            @JsonPropertyDescription("While a target that picks the UUID itself is creating the namespace:"
                    + " the NSIDs that it had before.")
            List<Integer> earlierNamespaces,

            @JsonPropertyDescription("Whether the namespace supported reservations when the volume was provisioned.")
            @Nullable
            Boolean reservations,

            @JsonPropertyDescription("What made the volume. Without it, the type and the target tell.") @Nullable
            Backend backend,

            @JsonPropertyDescription("The limits that have been changed since the volume was provisioned.") @Nullable
            Limits limits,

            @JsonPropertyDescription("True if nodes keep LUKS2 on it. Its header is then part of capacityBytes.")
            @Nullable
            Boolean encrypted) {
        public Spec {
            earlierNamespaces = Schema.list(earlierNamespaces);
        }

        public Spec(
                String subsystem,
                Type type,
                Phase phase,
                long capacityBytes,
                int blockSize,
                @Nullable String handle,
                @Nullable String source,
                List<Integer> earlierNamespaces,
                @Nullable Boolean reservations) {
            this(
                    subsystem,
                    type,
                    phase,
                    capacityBytes,
                    blockSize,
                    handle,
                    source,
                    earlierNamespaces,
                    reservations,
                    null);
        }

        public Spec(
                String subsystem,
                Type type,
                Phase phase,
                long capacityBytes,
                int blockSize,
                @Nullable String handle,
                @Nullable String source,
                List<Integer> earlierNamespaces,
                @Nullable Boolean reservations,
                @Nullable Backend backend) {
            this(
                    subsystem,
                    type,
                    phase,
                    capacityBytes,
                    blockSize,
                    handle,
                    source,
                    earlierNamespaces,
                    reservations,
                    backend,
                    null,
                    null);
        }

        public Spec in(Phase next) {
            return new Spec(
                    subsystem,
                    type,
                    next,
                    capacityBytes,
                    blockSize,
                    handle,
                    source,
                    earlierNamespaces,
                    reservations,
                    backend,
                    limits,
                    encrypted);
        }

        public Spec withCapacity(long bytes) {
            return new Spec(
                    subsystem,
                    type,
                    phase,
                    bytes,
                    blockSize,
                    handle,
                    source,
                    earlierNamespaces,
                    reservations,
                    backend,
                    limits,
                    encrypted);
        }

        public Spec withReservations(boolean supported) {
            return new Spec(
                    subsystem,
                    type,
                    phase,
                    capacityBytes,
                    blockSize,
                    handle,
                    source,
                    earlierNamespaces,
                    supported,
                    backend,
                    limits,
                    encrypted);
        }

        public Spec withBackend(Backend maker) {
            return new Spec(
                    subsystem,
                    type,
                    phase,
                    capacityBytes,
                    blockSize,
                    handle,
                    source,
                    earlierNamespaces,
                    reservations,
                    maker,
                    limits,
                    encrypted);
        }

        public Spec withHandle(VolumeHandle known) {
            return new Spec(
                    subsystem,
                    type,
                    phase,
                    capacityBytes,
                    blockSize,
                    known.toString(),
                    source,
                    List.of(),
                    reservations,
                    backend,
                    limits,
                    encrypted);
        }

        public Spec withLimits(Limits changed) {
            return new Spec(
                    subsystem,
                    type,
                    phase,
                    capacityBytes,
                    blockSize,
                    handle,
                    source,
                    earlierNamespaces,
                    reservations,
                    backend,
                    changed,
                    encrypted);
        }

        public Spec withEncryption() {
            return new Spec(
                    subsystem,
                    type,
                    phase,
                    capacityBytes,
                    blockSize,
                    handle,
                    source,
                    earlierNamespaces,
                    reservations,
                    backend,
                    limits,
                    true);
        }
    }

    @JsonInclude(NON_EMPTY)
    public record Status(
            @JsonPropertyDescription("The generation that this status describes.") @Nullable
            Long observedGeneration,

            @JsonPropertyDescription("What holds, and what to do where it does not.")
            List<Condition> conditions,

            @JsonPropertyDescription("What an agent has made of this generation.") @Nullable
            Answer answer)
            implements Observed {
        public Status {
            conditions = Schema.list(conditions);
        }

        public Status(@Nullable Long observedGeneration, List<Condition> conditions) {
            this(observedGeneration, conditions, null);
        }
    }

    @JsonInclude(NON_EMPTY)
    public record Answer(
            @JsonPropertyDescription("Done, Missing if there is no such volume, Full, or Failed.") @Required
            Outcome outcome,

            @JsonPropertyDescription("The cause, unless it is done.") @Nullable
            String message,

            @JsonPropertyDescription("The size of the volume or snapshot.")
            long bytes,

            @JsonPropertyDescription("Whether it is a snapshot.")
            boolean snapshot) {
        public enum Outcome {
            @JsonProperty("Done")
            DONE,
            @JsonProperty("Missing")
            MISSING,
            @JsonProperty("Full")
            FULL,
            @JsonProperty("Failed")
            FAILED
        }
    }

    public NvmeVolume() {}

    public NvmeVolume(String name, Spec spec) {
        super(name, spec);
    }

    @Override
    public Status status() {
        return requireNonNullElse(getStatus(), new Status(null, List.of()));
    }
}
