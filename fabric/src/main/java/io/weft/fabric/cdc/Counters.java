package io.weft.fabric.cdc;

import java.util.concurrent.atomic.LongAdder;

/// The running totals of [CdcStatistics].
final class Counters {
    final LongAdder changes = new LongAdder();
    final LongAdder failedChanges = new LongAdder();
    final LongAdder refusedCommands = new LongAdder();
    final LongAdder notices = new LongAdder();
}
