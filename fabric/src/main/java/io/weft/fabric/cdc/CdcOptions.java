package io.weft.fabric.cdc;

import io.weft.fabric.core.Limits;
import io.weft.fabric.pull.PullOptions;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.tls.ControllerTls;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/// How to run a [Cdc]. Each setter returns this.
public final class CdcOptions {
    /// With entries of the largest size, this many still make a log that a Weft host reads.
    public static final int DEFAULT_CAPACITY = 16_000;

    public static final Duration DEFAULT_HOST_EXPIRY = Duration.ofHours(1);

    private static final int MAX_CAPACITY = 60_000;

    final Path stateDirectory;
    final ControllerTls tls;
    final List<Endpoint> listen = new ArrayList<>();
    final Set<Nqn> managers = new HashSet<>();
    final Set<Nqn> ddcs = new HashSet<>();
    boolean zoning = true;
    int capacity = DEFAULT_CAPACITY;
    Duration hostExpiry = DEFAULT_HOST_EXPIRY;
    Limits limits = Limits.DEFAULT;
    PullOptions pull = PullOptions.NONE;

    public CdcOptions(Path stateDirectory, ControllerTls tls) {
        this.stateDirectory = stateDirectory;
        this.tls = tls;
    }

    /// Adds a port. Number 0 picks a free one.
    public CdcOptions listen(Endpoint endpoint) {
        listen.add(endpoint);
        return this;
    }

    /// Lets a host NQN zone, read unfiltered logs and register subsystems.
    public CdcOptions manager(Nqn nqn) {
        managers.add(nqn);
        return this;
    }

    /// Lets a host NQN register subsystems.
    public CdcOptions ddc(Nqn nqn) {
        ddcs.add(nqn);
        return this;
    }

    /// With zoning off, every host sees every port and zoning commands are refused.
    public CdcOptions zoning(boolean on) {
        zoning = on;
        return this;
    }

    /// How many subsystem entries the CDC holds, and as many host entries.
    public CdcOptions capacity(int entries) {
        if (entries < 1 || entries > MAX_CAPACITY) {
            throw new BadInputException("the capacity must be from 1 to " + MAX_CAPACITY + " entries, not " + entries);
        }
        capacity = entries;
        return this;
    }

    /// How long a host stays registered without a connection.
    public CdcOptions hostExpiry(Duration absence) {
        if (!absence.isPositive()) {
            throw new BadInputException("the host expiry must be longer than zero");
        }
        hostExpiry = absence;
        return this;
    }

    public CdcOptions pull(PullOptions value) {
        pull = value;
        return this;
    }

    public CdcOptions limits(Limits value) {
        limits = value;
        return this;
    }
}
