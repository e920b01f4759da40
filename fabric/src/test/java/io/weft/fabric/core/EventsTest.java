package io.weft.fabric.core;

import static io.weft.nvme.wire.Notice.DISCOVERY_LOG_CHANGED;
import static io.weft.nvme.wire.Notice.HOST_DISCOVERY_LOG_CHANGED;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.EventLoop;
import io.netty.channel.embedded.EmbeddedChannel;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.GetLogPage;
import io.weft.nvme.wire.Notice;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Status;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class EventsTest {
    private static final long DISCOVERY = 0x70_f0_02;
    private static final long HOSTS = 0x71_f1_02;

    private final EmbeddedChannel channel = new EmbeddedChannel();
    private final Events events = new Events();
    private final List<Object> completions = new ArrayList<>();

    /// An Asynchronous Event Request, which records its result or else its failure.
    private final class Request implements Exchange {
        @Override
        public void complete(Status status, long result) {
            completions.add(status.isSuccess() ? result : status);
        }

        @Override
        public EventLoop eventLoop() {
            return channel.eventLoop();
        }

        @Override
        public Command command() {
            return Command.of(Opcode.Admin.ASYNC_EVENT_REQUEST);
        }

        @Override
        public int dataLength() {
            return 0;
        }

        @Override
        public ByteBuf data() {
            return Unpooled.EMPTY_BUFFER;
        }
    }

    @BeforeEach
    void enable() {
        events.enable(Notice.mask(List.of(DISCOVERY_LOG_CHANGED, HOST_DISCOVERY_LOG_CHANGED)));
    }

    private void request(int count) {
        for (int i = 0; i < count; i++) {
            events.request(new Request());
        }
    }

    private void read(int page, long offset, boolean retainEvent) {
        events.reading(new GetLogPage(page, 0, 0, retainEvent, false, offset, 1024));
    }

    private List<Object> completed() {
        channel.runPendingTasks();
        List<Object> since = List.copyOf(completions);
        completions.clear();
        return since;
    }

    @Test
    void aNoticeWaitsForARequestAndOneThatIsNotEnabledIsDropped() {
        events.raise(DISCOVERY_LOG_CHANGED);
        events.raise(Notice.NAMESPACES_CHANGED);
        request(2);

        assertThat(completed()).containsExactly(DISCOVERY);
    }

    @Test
    void aNoticeStaysMaskedUntilItsOwnPageIsReadWithoutRae() {
        request(4);
        events.raise(DISCOVERY_LOG_CHANGED);
        assertThat(completed()).containsExactly(DISCOVERY);

        read(GetLogPage.DISCOVERY, 0, true);
        read(GetLogPage.HOST_DISCOVERY, 0, false);
        events.raise(DISCOVERY_LOG_CHANGED);
        events.raise(HOST_DISCOVERY_LOG_CHANGED);
        assertThat(completed()).containsExactly(HOSTS);

        read(GetLogPage.DISCOVERY, 0, false);
        assertThat(completed()).as("the read began after the change").isEmpty();
        events.raise(DISCOVERY_LOG_CHANGED);
        assertThat(completed()).containsExactly(DISCOVERY);
    }

    @Test
    void aChangeBehindAReaderThatUnmasksWithItsLastCommandIsReported() {
        request(2);
        events.raise(DISCOVERY_LOG_CHANGED);
        read(GetLogPage.DISCOVERY, 0, true);
        events.raise(DISCOVERY_LOG_CHANGED);
        assertThat(completed()).containsExactly(DISCOVERY);

        read(GetLogPage.DISCOVERY, 1024, false);

        assertThat(completed()).containsExactly(DISCOVERY);
    }

    @Test
    void requestsPastTheLimitFailAndTheRestEndWithTheController() {
        request(Events.MAX_REQUESTS + 1);
        assertThat(completed()).containsExactly(Status.EVENT_LIMIT_EXCEEDED);

        events.close();

        assertThat(completed()).hasSize(Events.MAX_REQUESTS).containsOnly(Status.ABORTED_QUEUE_DELETED);
    }
}
