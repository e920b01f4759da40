package io.weft.fabric.target;

import io.weft.fabric.state.internal.DiskWait.Step;
import java.io.IOException;

/// When a copy is of its source.
interface Moment {
    /// For a copy that need agree with no other.
    Moment ANY = Step::run;

    /// Runs `step`, which fixes what the copy is to hold, and leaves all that is slow for later. If this throws, the
    /// step may have run, and the copy is to be given up.
    void cut(Step step) throws IOException;
}
