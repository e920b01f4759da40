package io.weft.e2e.rdma;

import static java.util.stream.Collectors.joining;

import io.weft.doctor.RdmaChecks;
import java.io.IOException;

/// What `weft doctor` finds on a machine that has RDMA.
final class DoctorInGuest {
    private DoctorInGuest() {}

    static String findings() throws IOException {
        return RdmaChecks.ofThisMachine().findings().stream()
                .map(finding -> finding.result() + " " + finding.detail())
                .collect(joining("; "));
    }
}
