package io.weft.operator.rotation;

import io.weft.crds.source.Credentials;
import java.time.Instant;

/// An owner's credentials as they stood from one edit to the next.
public record Generation(long number, Instant since, Credentials credentials) {}
