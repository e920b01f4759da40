package io.weft.fabric.target;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.fabric.ceph.internal.Client;
import io.weft.fabric.ceph.internal.Watch;
import io.weft.nvme.BadInputException;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.UUID;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Carries an admin command from a standby to the active target, through Ceph. So a host may send it to any port.
final class Relay {
    private static final Logger log = LoggerFactory.getLogger(Relay.class);
    private static final int VERSION = 1;
    private static final ObjectMapper JSON = new ObjectMapper();

    interface Executor {
        Reply execute(HostIdentity host, Command command, byte[] data) throws IOException;
    }

    private record Question(int version, String hostNqn, UUID hostId, byte[] command, byte[] data) {}

    private record Answer(int status, boolean doNotRetry, long result) {}

    private Relay() {}

    /// The command's reply has no data.
    static Reply send(Client client, HostIdentity host, Command command, byte[] data, Duration limit)
            throws IOException {
        var question = new Question(VERSION, host.nqn().value(), host.id(), command.bytes(), data);
        byte[] json = Watch.ask(CephCatalog.objectOf(client), JSON.writeValueAsBytes(question), limit)
                .orElseThrow(() -> new StatusException(Status.COMMAND_INTERRUPTED, "no target is active; ask again"));
        Answer answer = JSON.readValue(json, Answer.class);
        var status = new Status(answer.status, answer.doNotRetry);
        if (!status.isSuccess()) {
            throw new StatusException(status, answer.result, "the active target refused " + command);
        }
        return Reply.of(answer.result);
    }

    static Watch receiver(Client client, Executor executor) {
        return new Watch(CephCatalog.objectOf(client), question -> {
            try {
                return JSON.writeValueAsBytes(answer(question, executor));
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        });
    }

    private static Answer answer(byte[] json, Executor executor) {
        try {
            if (JSON.readTree(json).path("version").asInt() != VERSION) {
                return answer(Status.COMMAND_INTERRUPTED, 0);
            }
            Question question = JSON.readValue(json, Question.class);
            var command = new Command();
            System.arraycopy(question.command, 0, command.bytes(), 0, Command.BYTES);
            var host = new HostIdentity(new Nqn(question.hostNqn), question.hostId);
            return answer(
                    Status.SUCCESS,
                    executor.execute(host, command, question.data).result());
        } catch (StatusException e) {
            return answer(e.status(), e.result());
        } catch (BadInputException e) {
            return answer(Status.INVALID_FIELD, 0);
        } catch (IOException | RuntimeException e) {
            log.error("a command from a standby failed: {}", Futures.reason(e));
            return answer(Status.INTERNAL_ERROR, 0);
        }
    }

    private static Answer answer(Status status, long result) {
        return new Answer(status.code(), status.doNotRetry(), result);
    }
}
