package io.weft.crds;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// Pieces of schema that several kinds use.
final class Schema {
    static final String NQN = "self.matches('^[^ \\\\t\\\\r\\\\n]+$')";
    static final String NQN_MESSAGE = "must be a name such as nqn.2026-01.com.example:name, without blanks";

    private static final String OCTET = "(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])";
    private static final String IPV4 = "(" + OCTET + "[.]){3}" + OCTET;
    private static final String GROUP = "[0-9a-fA-F]{1,4}";
    private static final String WHOLE = "^((" + GROUP + ":){7}" + GROUP + "|((" + GROUP + ":){6})?" + IPV4 + ")$";
    private static final String SHORTENED =
            "^(" + GROUP + "(:" + GROUP + ")*)?::((" + GROUP + ":)*(" + GROUP + "|" + IPV4 + "))?$";
    private static final String EIGHT_GROUPS = "^:*([^:]+:+){6}([^:]+:+[^:]|[^:]*[.])";

    /// An IPv4 address, or an IPv6 address as in RFC 4291 2.2. Kubernetes 1.30 refuses a definition that uses `isIP`.
    static final String IP = "self.matches('" + WHOLE + "') || (self.matches('" + SHORTENED + "') && !self.matches('"
            + EIGHT_GROUPS + "'))";

    static final String HOST = IP + " || (self.matches('^[A-Za-z0-9_][A-Za-z0-9_.-]*$') && !self.matches('^[0-9.]+$'))";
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
