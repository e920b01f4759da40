package io.weft.nvme.auth;

import io.weft.nvme.BadInputException;
import io.weft.nvme.keys.DhchapKeys;
import java.time.Duration;
import java.util.Optional;

/// How a host authenticates in band.
///
/// @param concatenation if present, the host generates a TLS PSK and connects with it, and replaces it this often
public record HostAuth(DhchapKeys keys, DhchapAlgorithms algorithms, Optional<Duration> concatenation) {
    /// Within the hour for which Linux keeps a generated key.
    private static final Duration DEFAULT_RENEWAL = Duration.ofMinutes(50);

    public HostAuth {
        concatenation.ifPresent(renewal -> {
            algorithms.requireUsableForConcatenation();
            if (renewal.toMillis() < 1) {
                throw new BadInputException("the time between replacements of a generated key must be positive");
            }
        });
    }

    /// With all hashes and groups, and without concatenation.
    public static HostAuth of(DhchapKeys keys) {
        return new HostAuth(keys, DhchapAlgorithms.ALL, Optional.empty());
    }

    public HostAuth withKeys(DhchapKeys value) {
        return new HostAuth(value, algorithms, concatenation);
    }

    public HostAuth withAlgorithms(DhchapAlgorithms value) {
        return new HostAuth(keys, value, concatenation);
    }

    public HostAuth withConcatenation() {
        return new HostAuth(keys, algorithms, Optional.of(DEFAULT_RENEWAL));
    }

    /// Whether the AUTHREQ field of a Connect response asks for concatenation.
    public static boolean asksForConcatenation(int authenticationRequired) {
        return (authenticationRequired & AuthCommand.REQUIRES_CONCATENATION) != 0;
    }
}
