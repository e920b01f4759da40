package io.weft.cli;

import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcStatistics;
import java.util.function.ToDoubleFunction;

/// Shows a CDC's statistics as metrics.
record CdcMetrics(Cdc cdc, MeterRegistry registry) {
    void register() {
        gauge("connections", "Connected hosts, managers and DDCs", CdcStatistics::connections);
        gauge("capacity", "The most entries of each role", CdcStatistics::capacity);
        gauge("entries", "Registered entries", CdcStatistics::subsystemEntries, "role", "subsystem");
        gauge("entries", "Registered entries", CdcStatistics::hostEntries, "role", "host");
        gauge("absent.entries", "Subsystem entries whose owner is away", CdcStatistics::absentSubsystemEntries);
        gauge("zone.groups", "Active ZoneGroups", CdcStatistics::zoneGroups);
        gauge("zones", "Active zones", CdcStatistics::zones);
        counter("changes", "Changes of the stored state", CdcStatistics::changes, "result", "stored");
        counter("changes", "Changes of the stored state", CdcStatistics::failedChanges, "result", "failed");
        counter("refused.commands", "DIM and zoning commands that failed", CdcStatistics::refusedCommands);
        counter("notices", "Log changes that a connection was told of", CdcStatistics::notices);
    }

    private void gauge(String name, String meaning, ToDoubleFunction<CdcStatistics> value, String... tags) {
        Gauge.builder("weft.cdc." + name, cdc, running -> value.applyAsDouble(running.statistics()))
                .description(meaning)
                .tags(tags)
                .register(registry);
    }

    private void counter(String name, String meaning, ToDoubleFunction<CdcStatistics> value, String... tags) {
        FunctionCounter.builder("weft.cdc." + name, cdc, running -> value.applyAsDouble(running.statistics()))
                .description(meaning)
                .tags(tags)
                .register(registry);
    }
}
