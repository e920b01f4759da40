package io.weft.nvme.host.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.buffer.Unpooled;
import io.weft.nvme.host.internal.LogMemory.Layout;
import io.weft.nvme.host.internal.Unflushed.Extent;
import io.weft.nvme.host.internal.WriteLog.Content;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.Test;

/// Blocks have one byte here, so that a write is a word.
class WriteLogTest {
    private static final Layout LAYOUT = new Layout(4, 128, 8);
    private static final int CHUNKS = 12;
    private static final UUID ID = new UUID(1, 2);

    private final ByteBuffer bytes = ByteBuffer.allocate(LAYOUT.tableBytes() + CHUNKS * LAYOUT.chunkBytes());
    private final List<Long> discarded = new ArrayList<>();
    private final LogMemory memory = LogMemory.create(bytes, LAYOUT, (offset, _) -> discarded.add(offset));
    private final WriteLog log;

    WriteLogTest() throws IOException {
        log = memory.open(ID, true);
    }

    @Test
    void onlyTheNewestAcknowledgedWriteOfEachBlockIsSentAgainInTheOrderOfTheAcknowledgements() throws IOException {
        int late = append(log, 6, "zz");
        write(log, 0, "aaaaaaaa");
        write(log, 2, "bb");
        log.acknowledged(late);
        append(log, 0, "x");
        log.unacknowledged(append(log, 1, "y"));

        assertThat(contents(log)).containsExactly("0 aa", "4 aa", "2 bb", "6 zz");
    }

    @Test
    void aFlushRetiresOnlyWhatWasAcknowledgedBeforeItWasSent() throws IOException {
        int slow = append(log, 0, "a");
        write(log, 1, "b");
        long covered = log.count();
        log.acknowledged(slow);
        write(log, 2, "c");

        log.flushed(covered);

        assertThat(contents(log)).containsExactly("0 a", "2 c");
    }

    @Test
    void aBlockIsIntactIfItHoldsItsWriteOrALaterOneThatWasNeverAcknowledged() throws IOException {
        log.unacknowledged(append(log, 0, "ooo"));
        write(log, 0, "aaa");
        append(log, 1, "b");
        log.unacknowledged(log.append(Content.ANYTHING, 2, 1, Unpooled.EMPTY_BUFFER, 0));
        Unflushed unflushed = log.unflushed(1);
        Extent extent = unflushed.extents(8).getFirst();

        assertThat(unflushed.isIntact(extent, ascii("aaa"))).isTrue();
        assertThat(unflushed.isIntact(extent, ascii("ab?"))).isTrue();
        assertThat(unflushed.isIntact(extent, ascii("oaa"))).isFalse();
        assertThat(unflushed.isIntact(extent, ascii("baa"))).isFalse();
    }

    @Test
    void aLogAsksForAFlushBeforeItIsFullAndLeavesRoomForTheNext() throws IOException {
        var wantsFlush = new ArrayList<Boolean>();
        for (int entry; (entry = append(log, 0, "aaaaaaaa")) != WriteLog.NO_ENTRY; ) {
            wantsFlush.add(log.acknowledged(entry));
        }

        assertThat(wantsFlush).containsExactly(false, false, false, true, true, true);
        assertThat(append(memory.open(new UUID(3, 4), true), 0, "b")).isNotEqualTo(WriteLog.NO_ENTRY);
        log.flushed(log.count());
        assertThat(append(log, 0, "aaaaaaaa")).isNotEqualTo(WriteLog.NO_ENTRY);
    }

    @Test
    void anIdleLogIsFlushedAndThenGivesItsMemoryBack() {
        write(log, 0, "a");

        assertThat(List.of(log.tend(), log.tend())).containsExactly(false, true);
        assertThat(discarded).isEmpty();
        log.flushed(log.count());
        assertThat(log.tend()).isFalse();
        assertThat(discarded).containsExactly((long) LAYOUT.tableBytes());
    }

    @Test
    void aSuccessorFindsTheWritesAndThatAFlushHasFailed() throws IOException {
        write(log, 0, "old");
        log.flushed(log.count());
        write(log, 1, "new");
        append(log, 2, "x");
        log.distrust(true);

        WriteLog inherited = LogMemory.inherit(bytes, (_, _) -> {}).find(ID).orElseThrow();

        assertThat(inherited.flushed(inherited.count())).isFalse();
        assertThat(contents(inherited)).containsExactly("1 new");
        inherited.distrust(false);
        assertThat(inherited.flushed(inherited.count())).isTrue();
        assertThat(contents(inherited)).isEmpty();
    }

    @Test
    void formatOneOpensAndANewerOneIsRefused() throws IOException {
        ByteBuffer fixture;
        try (var in = getClass().getResourceAsStream("format-1")) {
            fixture = ByteBuffer.wrap(in.readAllBytes());
        }

        assertThat(contents(LogMemory.inherit(fixture, (_, _) -> {}).find(ID).orElseThrow()))
                .containsExactly("1 new", "5 \0\0");
        assertThatThrownBy(() -> LogMemory.inherit(fixture.put(0, (byte) 2), (_, _) -> {}))
                .hasMessageContaining("newer release");
    }

    @Test
    void theWritesOfAClosedLogCannotBeReadOnceAnotherHasItsMemory() throws IOException {
        write(log, 0, "a");
        Unflushed unflushed = log.unflushed(1);
        log.close();
        write(memory.open(new UUID(3, 4), true), 0, "b");

        assertThatThrownBy(() -> unflushed.data(unflushed.extents(8).getFirst()))
                .hasMessageContaining("detached");
        assertThat(LogMemory.inherit(bytes, (_, _) -> {}).ids()).containsExactly(new UUID(3, 4));
    }

    private static int append(WriteLog log, long offset, String data) {
        return log.append(Content.DATA, offset, data.length(), Unpooled.wrappedBuffer(ascii(data)), 0);
    }

    private static void write(WriteLog log, long offset, String data) {
        log.acknowledged(append(log, offset, data));
    }

    private static byte[] ascii(String text) {
        return text.getBytes(StandardCharsets.US_ASCII);
    }

    private static List<String> contents(WriteLog log) throws IOException {
        Unflushed unflushed = log.unflushed(1);
        var contents = new ArrayList<String>();
        for (Extent extent : unflushed.extents(8)) {
            contents.add(extent.offset + " " + new String(unflushed.data(extent), StandardCharsets.US_ASCII));
        }
        return contents;
    }
}
