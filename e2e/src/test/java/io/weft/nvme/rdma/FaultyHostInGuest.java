package io.weft.nvme.rdma;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.rdma.verbs.Event;
import io.weft.nvme.rdma.verbs.Terms;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Completion;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Status;
import java.time.Duration;
import java.util.Arrays;
import java.util.UUID;

/// What our controller does about a host that breaks the transport's rules.
public final class FaultyHostInGuest {
    private static final int ENTRIES = 8;

    private FaultyHostInGuest() {}

    static void isRejectedWithAStatus(String port) throws Exception {
        byte[] laterFormat = new QueueRequest(0, ENTRIES, ENTRIES, 0).encode();
        laterFormat[0] = 1;
        assertThat(rejection(port, laterFormat, 1)).isEqualTo("RDMA Invalid RECFMT");
        assertThat(rejection(port, new QueueRequest(999, ENTRIES, ENTRIES, 1).encode(), 1))
                .isEqualTo("RDMA Invalid QID");
        assertThat(rejection(port, new QueueRequest(0, ENTRIES, ENTRIES, 0).encode(), 0))
                .isEqualTo("RDMA Invalid IRD");
    }

    private static String rejection(String port, byte[] privateData, int inboundReads) throws Exception {
        var terms = new Terms(privateData, inboundReads, 0, Terms.RETRY_FOR_EVER);
        try (var host = ScriptedPeer.connect(Endpoint.parse(port).resolve(), terms)) {
            Event answer = host.nextEvent();
            assertThat(answer.kind()).isEqualTo(Event.Kind.REJECTED);
            return RejectStatus.describe(answer.peer().privateData()).orElseThrow();
        }
    }

    static void isAnsweredOrDropped(String port, String nqn) throws Exception {
        try (ScriptedPeer host = accepted(port, 0)) {
            host.send(Command.of(Opcode.Admin.IDENTIFY)
                    .keyedSgl(Sgl.KEYED, 0, 1 << 23, 1)
                    .bytes());
            var response = new Completion();
            System.arraycopy(host.receive(), 0, response.bytes(), 0, Completion.BYTES);
            assertThat(response.status().is(Status.INVALID_FIELD)).isTrue();

            host.send(new byte[Command.BYTES - 1]);
            assertThat(host.nextEvent().kind()).isEqualTo(Event.Kind.DISCONNECTED);
        }
        try (ScriptedPeer host = accepted(port, 1)) {
            var identity = HostIdentity.of(UUID.randomUUID());
            var admin = new Connect(identity, new Nqn(nqn), Connect.ANY_CONTROLLER, 0, ENTRIES, Duration.ZERO, true);
            byte[] data = admin.data();
            byte[] capsule = Arrays.copyOf(
                    admin.command().sgl(Sgl.IN_CAPSULE, 0, data.length).bytes(), Command.BYTES + data.length);
            System.arraycopy(data, 0, capsule, Command.BYTES, data.length);
            host.send(capsule);
            assertThat(host.nextEvent().kind()).isEqualTo(Event.Kind.DISCONNECTED);
        }
    }

    private static ScriptedPeer accepted(String port, int queueId) throws Exception {
        var terms = new Terms(new QueueRequest(queueId, ENTRIES, ENTRIES, 0).encode(), 4, 0, 5);
        var host = ScriptedPeer.connect(Endpoint.parse(port).resolve(), terms);
        Event answer = host.nextEvent();
        assertThat(answer.kind()).isEqualTo(Event.Kind.ESTABLISHED);
        assertThat(QueueAcceptance.parse(answer.peer().privateData()).receives())
                .isEqualTo(ENTRIES);
        assertThat(answer.peer())
                .returns(0, Terms::inboundReads)
                .returns(4, Terms::outboundReads)
                .returns(5, Terms::rnrRetries);
        return host;
    }
}
