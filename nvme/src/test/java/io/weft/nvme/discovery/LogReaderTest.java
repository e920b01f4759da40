package io.weft.nvme.discovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.wire.Fields;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LogReaderTest {
    private final List<GetLogPage> requests = new ArrayList<>();

    @ParameterizedTest
    @CsvSource({"1,2", "2,2", "3,2", "4,2", "1,10", "2,10", "3,20", "4,20"})
    void aLogThatChangesBetweenCommandsIsReadAgain(int commandsBeforeChange, int entriesAfter) throws IOException {
        DiscoveryLog after = log(2, entriesAfter);
        assertThat(read(request ->
                        request.slice((requests.size() > commandsBeforeChange ? after : log(1, 10)).encode())))
                .isEqualTo(after);
    }

    @Test
    void discoverRestartStartsOver() throws IOException {
        DiscoveryLog read = read(request -> {
            if (requests.size() == 2) {
                throw new StatusException(DiscoveryStatus.RESTART, "changed");
            }
            return request.slice(log(1, 3).encode());
        });
        assertThat(read).isEqualTo(log(1, 3));
    }

    @Test
    void aLogThatNeverSettlesIsAnErrorAndNotAnEmptyLog() {
        assertThatThrownBy(() ->
                        read(request -> request.slice(log(requests.size(), 1).encode())))
                .hasMessageContaining("changed during each of 10 reads");
    }

    @Test
    void aRefusalOfAnUnchangedLogIsPassedOn() {
        assertThatThrownBy(() -> read(request -> {
                    if (request.offset() > 0) {
                        throw new StatusException(Status.INVALID_FIELD, "no offsets");
                    }
                    return request.slice(log(1, 1).encode());
                }))
                .hasMessageContaining("no offsets");
    }

    @Test
    void onlyTheFirstCommandUnmasksTheEventAndNoneReadsPastTheEnd() throws IOException {
        read(request -> request.slice(log(1, 5).encode()));
        assertThat(requests).extracting(GetLogPage::retainEvent).containsExactly(false, true, true, true);
        assertThat(requests).extracting(GetLogPage::length).containsExactly(1024L, 4096L, 1024L, 1024L);
    }

    @ParameterizedTest
    @CsvSource({"256, 0, a name that is empty", "260, 0xff, a name that is not UTF-8", "512, 7, an address with a bell"
    })
    void oneBadEntryDoesNotHideTheRest(int offset, int value, String damage) throws IOException {
        byte[] bytes = log(1, 3).encode();
        bytes[2048 + offset] = (byte) value;

        assertThat(read(request -> request.slice(bytes)).entries())
                .as(damage)
                .extracting(DiscoveryEntry::portId)
                .containsExactly(0, 2);
    }

    @Test
    void aNameMayBePaddedWithBlanks() throws IOException {
        byte[] bytes = log(1, 1).encode();
        Arrays.fill(bytes, 1024 + 256 + "nqn.1".length(), 1024 + 512, (byte) ' ');

        assertThat(read(request -> request.slice(bytes))).isEqualTo(log(1, 1));
    }

    @Test
    void anExtendedLogWithAWrongLengthIsReadAgainAsABasicOne() throws IOException {
        Set<LogOption> extended = Set.of(LogOption.EXTENDED);
        byte[] damaged =
                new DiscoveryLog(LogKind.SUBSYSTEMS, 1, extended, log(1, 3).entries()).encode();
        Fields.wrap(damaged, 0, "a log").u32(2048, 0xfff0);
        LogReader.Pages pages =
                request -> request.slice(request.specific() == 0 ? log(1, 3).encode() : damaged);

        assertThat(new LogReader(pages, 4096, LogKind.SUBSYSTEMS, extended).read())
                .isEqualTo(log(1, 3));
    }

    private DiscoveryLog read(LogReader.Pages pages) throws IOException {
        LogReader.Pages recorded = request -> {
            requests.add(request);
            return pages.get(request);
        };
        return new LogReader(recorded, 4096, LogKind.SUBSYSTEMS, Set.of()).read();
    }

    private static DiscoveryLog log(int generation, int count) {
        List<DiscoveryEntry> entries = IntStream.range(0, count)
                .mapToObj(
                        i -> DiscoveryEntry.subsystem(new Nqn("nqn." + generation), Endpoint.tcp("192.0.2.7", 4420), i))
                .toList();
        return new DiscoveryLog(LogKind.SUBSYSTEMS, generation, Set.of(), entries);
    }
}
