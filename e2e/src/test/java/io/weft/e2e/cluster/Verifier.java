package io.weft.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

/// The pod of `verifier.yaml`, which writes to three volumes without a pause and is never restarted.
record Verifier(Admin admin) {
    static final String POD = "verifier";

    private static final int BLOCKS = 16;

    void start() {
        admin.applyFixture("verifier.yaml");
        admin.waitFor("condition=Ready", "pod", POD);
        checksEveryBlock();
    }

    /// Waits until everything that was acknowledged before now has been read back and written anew.
    void checksEveryBlock() {
        long before = rounds();
        Admin.eventually(() -> assertThat(rounds()).as("rounds").isGreaterThan(before + BLOCKS));
    }

    private long rounds() {
        String last = admin.kubectl("logs", "--tail=1", POD);
        if (!last.matches("\\d*") || !admin.field(".status.phase", "pod", POD).equals("Running")) {
            throw new IllegalStateException("the verifier has stopped: " + admin.kubectl("logs", "--tail=5", POD));
        }
        return last.isEmpty() ? 0 : Long.parseLong(last);
    }
}
