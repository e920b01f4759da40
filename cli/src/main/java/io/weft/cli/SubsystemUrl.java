package io.weft.cli;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// A subsystem and one way to it, as in `tcp://HOST:PORT/NQN`. The NQN is taken as written, slashes included.
record SubsystemUrl(Endpoint endpoint, Nqn nqn) {
    private static final Pattern TEXT = Pattern.compile("(?<endpoint>(?:[A-Za-z]+://)?+[^/]+)/(?<nqn>.+)");

    static SubsystemUrl parse(String text) {
        Matcher parts = TEXT.matcher(text);
        if (!parts.matches()) {
            throw new BadInputException(Printable.quote(text) + " names no subsystem: write tcp://HOST:PORT/NQN");
        }
        return new SubsystemUrl(Endpoint.parse(parts.group("endpoint")), new Nqn(parts.group("nqn")));
    }

    @Override
    public String toString() {
        return endpoint + "/" + nqn;
    }
}
