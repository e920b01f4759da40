package io.weft.fabric.cdc;

/// What a CDC holds now, and what it has done since it started.
///
/// @param absentSubsystemEntries those whose registrant or source is not connected
/// @param changes transactions that were stored
/// @param failedChanges transactions that were refused because they could not be stored
/// @param refusedCommands DIM and zoning commands that failed, other than for want of the ZoneGroup asked for
/// @param notices changes of a log that a connection was told of
public record CdcStatistics(
        int connections,
        int capacity,
        int subsystemEntries,
        int absentSubsystemEntries,
        int hostEntries,
        int zoneGroups,
        int zones,
        long changes,
        long failedChanges,
        long refusedCommands,
        long notices) {}
