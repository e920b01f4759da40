package io.weft.crds;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// Pieces of schema that several kinds use.
final class Schema {
    static final String NQN = "self.matches('^[^ \\\\t\\\\r\\\\n]+$')";
    static final String NQN_MESSAGE = "must be a name such as nqn.2026-01.com.example:name, without blanks";

    static final String HOST =
            "isIP(self) || (self.matches('^[A-Za-z0-9_][A-Za-z0-9_.-]*$') && !self.matches('^[0-9.]+$'))";
    static final String HOST_MESSAGE = "must be an IP address or a host name, without brackets or a port";

    static final String NAME = "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$";
    static final String UUID = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$";

    /// Names become parts of label keys, of Secrets' names and of zones on the wire.
    static final int MAX_NAME = 63;

    static final String SHORT_NAME = "size(self.metadata.name) <= " + MAX_NAME;
    static final String SHORT_NAME_MESSAGE = "the name must be at most " + MAX_NAME + " characters long";

    private Schema() {}

    /// A list that YAML left out is an empty one. Null items stay, for [Validation] to name.
    static <T> List<T> list(@Nullable List<T> items) {
        return items == null ? List.of() : Collections.unmodifiableList(new ArrayList<>(items));
    }
}
