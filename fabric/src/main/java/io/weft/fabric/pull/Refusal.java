package io.weft.fabric.pull;

import io.weft.nvme.Nqn;
import io.weft.nvme.tcp.Kickstart;
import java.util.EnumSet;
import java.util.Set;

/// Why a CDC will not pull: the bits of FAILRSN in KDResp (TP 8010, Figure NEW.C).
enum Refusal {
    UNEXPLAINED(1, "it gave no reason; check its --pull-network and --ddc, and read its log"),
    TRANSPORT_TYPE(2, "it does not know the transport"),
    ADDRESS_FAMILY(3, "it does not know the address family"),
    ADDRESS(4, "the address is not of its family"),
    SERVICE(5, "the service is not a port number"),
    RESOURCES(6, "it has no room for the entries");

    private static final int SUCCESS = 1;
    private static final int FAILURE = 1 << 1;

    private final int mask;
    final String explanation;

    Refusal(int bit, String explanation) {
        this.mask = 1 << bit;
        this.explanation = explanation;
    }

    /// The response with these refusals. With none it accepts.
    static Kickstart.Response respond(Set<Refusal> refusals, Nqn cdc) {
        int reasons = refusals.stream().mapToInt(refusal -> refusal.mask).sum();
        return new Kickstart.Response(refusals.isEmpty() ? SUCCESS : FAILURE, reasons, cdc);
    }

    /// The refusals in a response, which are none exactly when it accepts.
    static Set<Refusal> in(Kickstart.Response response) {
        if ((response.status() & (SUCCESS | FAILURE)) == SUCCESS) {
            return Set.of();
        }
        var refusals = EnumSet.allOf(Refusal.class);
        refusals.removeIf(refusal -> (response.failureReasons() & refusal.mask) == 0);
        return refusals.isEmpty() ? Set.of(UNEXPLAINED) : refusals;
    }
}
