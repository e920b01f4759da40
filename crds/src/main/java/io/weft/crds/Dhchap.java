package io.weft.crds;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Required;
import org.jspecify.annotations.Nullable;

/// How hosts authenticate in band, with DH-HMAC-CHAP.
public record Dhchap(
        @JsonPropertyDescription(
                "The Secret whose data key 'dhchap' holds the hosts' secret and, for two-way authentication, the controller's after a blank. Editing it starts a rotation.")
        @Required
        SecretRef secretRef,

        @JsonPropertyDescription("Whether hosts generate a TLS key as they authenticate, and then connect with it.")
        @Default("false")
        Boolean concatenate) {
    /// NVMe/TCP 3.6.1.4 forbids a generated key where there is a retained one.
    static final String ONE_SOURCE_OF_KEYS =
            "!has(self.dhchap) || !self.dhchap.concatenate || !has(self.tls) || self.tls.mode == 'Disabled'";

    static final String ONE_SOURCE_MESSAGE = "dhchap.concatenate makes its own TLS keys; leave out tls";

    public Dhchap {
        concatenate = requireNonNullElse(concatenate, false);
    }

    static void check(@Nullable Dhchap dhchap, @Nullable Tls tls, Validation at) {
        at.require(
                dhchap == null || !dhchap.concatenate || tls == null || tls.mode() == Tls.Mode.DISABLED,
                ONE_SOURCE_MESSAGE);
    }
}
