package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.ok;
import static io.weft.doctor.internal.Words.warning;

import io.weft.doctor.Finding;
import io.weft.nvme.Endpoint;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import java.util.Locale;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/// One port, as this machine finds it.
///
/// @param state the namespace's ANA state there, `absent` if the port does not show it, `connected` if there is no
///     namespace, or `down`
record PathReport(
        Endpoint endpoint,
        String state,
        boolean tls,
        @Nullable String error) {
    private static final String ABSENT = "absent";

    static PathReport connected(Endpoint endpoint, boolean tls) {
        return new PathReport(endpoint, "connected", tls, null);
    }

    static PathReport of(Endpoint endpoint, Optional<State> state, boolean tls) {
        String name = state.map(known -> known.name().toLowerCase(Locale.ROOT).replace('_', '-'))
                .orElse(ABSENT);
        return new PathReport(endpoint, name, tls, null);
    }

    static PathReport down(Endpoint endpoint, String error) {
        return new PathReport(endpoint, "down", false, error);
    }

    Finding finding(boolean tlsExpected) {
        if (error != null) {
            String named = error.contains(endpoint.toString()) ? error : endpoint + ": " + error;
            return warning("path", named + "; left out of the YAML");
        }
        if (state.equals(ABSENT)) {
            return warning("path", endpoint + " does not show the namespace; map it to that port");
        }
        return tlsExpected && !tls
                ? warning("path", endpoint + " is " + state + ", but in plain text")
                : ok("path", endpoint + " is " + state);
    }
}
