package io.weft.nvme.discovery;

import java.util.EnumSet;
import java.util.Set;

/// The two discovery log pages.
public enum LogKind {
    /// The Discovery log page.
    SUBSYSTEMS(0x70, 0xf0, 1 << 31),
    /// The Host Discovery log page, whose entries are always extended and which knows only [LogOption#ALL].
    HOSTS(0x71, 0xf1, 1 << 30);

    private final int id;
    private final int eventInformation;
    private final int eventConfigurationBit;

    LogKind(int id, int eventInformation, int eventConfigurationBit) {
        this.id = id;
        this.eventInformation = eventInformation;
        this.eventConfigurationBit = eventConfigurationBit;
    }

    /// The Log Page Identifier.
    public int id() {
        return id;
    }

    /// The Asynchronous Event Information of the notice that this log has changed.
    public int eventInformation() {
        return eventInformation;
    }

    /// The bit that asks for that notice in the Asynchronous Event Configuration feature.
    public int eventConfigurationBit() {
        return eventConfigurationBit;
    }

    /// The options as bits, which are the same in a request's Log Specific Field, in the log's own flags and in the
    /// Supported Log Pages log.
    public int bits(Set<LogOption> options) {
        return options.stream().mapToInt(this::bit).sum();
    }

    /// The reverse of [#bits], which ignores reserved bits.
    public Set<LogOption> options(int bits) {
        var options = EnumSet.allOf(LogOption.class);
        options.removeIf(option -> (bits & bit(option)) == 0);
        return options;
    }

    private int bit(LogOption option) {
        if (this == HOSTS) {
            return option == LogOption.ALL ? 1 : 0;
        }
        return switch (option) {
            case EXTENDED -> 1;
            case PORT_LOCAL -> 1 << 1;
            case ALL -> 1 << 2;
        };
    }
}
