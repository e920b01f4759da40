package io.weft.crds;

import static com.fasterxml.jackson.annotation.JsonInclude.Include.NON_EMPTY;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.weft.nvme.keys.Derivation;
import java.time.Duration;
import java.util.Arrays;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/// How hosts secure their connections to a subsystem or a discovery controller.
@JsonInclude(NON_EMPTY)
@ValidationRule(value = "self.mode == 'Disabled' || has(self.secretRef)", message = Tls.NEEDS_SECRET)
public record Tls(
        @JsonPropertyDescription(
                "Required never uses plain text; Permitted does where TLS fails; Disabled always does.")
        @Default("Required")
        Mode mode,

        @JsonPropertyDescription("The Secret whose data key 'psk' holds the key. Editing it starts a rotation.")
        @Nullable
        SecretRef secretRef,

        @JsonPropertyDescription("Whether the operator creates the Secret, with a new key, if it is missing.")
        @Default("false")
        Boolean generateKey,

        @JsonPropertyDescription("How often the operator writes a new key into the Secret, such as 720h or 1h30m.")
        @Size(max = 24)
        @ValidationRule(
                value = "self.matches('" + Tls.PERIOD + "') && duration(self) >= duration('1s')",
                message = Tls.PERIOD_MESSAGE)
        @Nullable
        String rotateEvery,

        @JsonPropertyDescription("The version of PSK identity that the target knows. SPDK needs 0.")
        @Default("1")
        @Min(0)
        @Max(1)
        Integer identityVersion,

        @JsonPropertyDescription(
                "How keys are derived: spec, or libnvme or libnvme-old-openssl for keyrings that nvme-cli before 2.16 filled.")
        @Default("spec")
        @Size(max = 24)
        @ValidationRule(value = "self in ['spec', 'libnvme', 'libnvme-old-openssl']", message = Tls.DERIVATIONS)
        String derivation)
        implements Checked {
    static final String NEEDS_SECRET = "secretRef is required unless mode is Disabled";
    static final String DERIVATIONS = "must be spec, libnvme or libnvme-old-openssl";
    static final String PERIOD = "^(([0-9]{1,6})h)?(([0-9]{1,6})m)?(([0-9]{1,6})s)?$";
    static final String PERIOD_MESSAGE = "must be hours, minutes and seconds, such as 720h or 1h30m";

    /// What a resource without a `tls` section means.
    public static final Tls NONE = new Tls(Mode.DISABLED, null, false, null, 1, "spec");

    public enum Mode {
        @JsonProperty("Required")
        REQUIRED,
        @JsonProperty("Permitted")
        PERMITTED,
        @JsonProperty("Disabled")
        DISABLED
    }

    public Tls {
        mode = requireNonNullElse(mode, Mode.REQUIRED);
        generateKey = requireNonNullElse(generateKey, false);
        identityVersion = requireNonNullElse(identityVersion, 1);
        derivation = requireNonNullElse(derivation, "spec");
    }

    public Derivation keyDerivation() {
        return Derivation.parse(derivation);
    }

    /// The Secret that holds the key, unless TLS is off.
    public Optional<String> secretName() {
        return mode == Mode.DISABLED
                ? Optional.empty()
                : Optional.ofNullable(secretRef).map(SecretRef::name);
    }

    public Optional<Duration> rotationPeriod() {
        return Optional.ofNullable(rotateEvery).map(text -> Duration.parse("PT" + text));
    }

    @Override
    public void check(Validation at) {
        at.require(mode == Mode.DISABLED || secretRef != null, NEEDS_SECRET);
        at.field("derivation")
                .require(
                        Arrays.stream(Derivation.values()).map(String::valueOf).anyMatch(derivation::equals),
                        DERIVATIONS);
        if (rotateEvery != null) {
            boolean wellFormed = !rotateEvery.isEmpty() && rotateEvery.matches(PERIOD);
            at.field("rotateEvery")
                    .require(wellFormed && rotationPeriod().orElseThrow().isPositive(), PERIOD_MESSAGE);
        }
    }
}
