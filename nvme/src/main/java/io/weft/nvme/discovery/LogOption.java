package io.weft.nvme.discovery;

/// What a reader may ask of a discovery log, and what the log then says of itself.
public enum LogOption {
    /// EXTDLPE: entries may carry attributes.
    EXTENDED,
    /// PLEO: only what is presented through the port that was asked.
    PORT_LOCAL,
    /// ALLSUBE or ALLHOSTE: not filtered for the reader.
    ALL
}
