package io.weft.doctor.internal;

import io.weft.doctor.Finding;
import io.weft.nvme.Nqn;
import java.util.List;
import org.jspecify.annotations.Nullable;

/// What Weft can do with a subsystem. A null stands for what was not tried or is not known.
///
/// @param namespace the one that the paths' states, fencing and discard are about
/// @param findings the same facts in words, with the outcome of each check
/// @param manifest an NvmeSubsystem, in YAML
public record Report(
        Nqn subsystem,
        String model,
        @Nullable Sample namespace,
        List<PathReport> paths,
        Security security,
        Limits limits,
        @Nullable Fencing fencing,
        @Nullable Discard discard,
        WriteCache writeCache,
        Provisioning provisioning,
        List<Finding> findings,
        String manifest) {}
