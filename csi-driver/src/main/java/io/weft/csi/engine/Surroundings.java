package io.weft.csi.engine;

import io.weft.blockdev.holder.Deposits;
import io.weft.csi.engine.state.SessionRecord;
import io.weft.csi.engine.state.VolumeRecord;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.nvme.host.internal.Platform;
import java.util.function.Function;

/// All that an [Engine] touches outside itself, and that a simulation replaces.
///
/// @param routes checks a message and unseals its keys
record Surroundings(
        Platform platform,
        Deposits deposits,
        Frontends frontends,
        WriteLogs logs,
        RecordStore<VolumeRecord> volumes,
        RecordStore<SessionRecord> sessions,
        Function<Subsystem, Route> routes) {}
