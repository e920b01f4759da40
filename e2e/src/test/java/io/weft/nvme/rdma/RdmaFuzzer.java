package io.weft.nvme.rdma;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.rdma.verbs.Terms;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import java.io.IOException;
import java.util.List;
import java.util.Optional;

/// The private data of a connection's request, acceptance and rejection, and the SGL of a capsule.
public final class RdmaFuzzer {
    private static final RdmaPort.Limits LIMITS = new RdmaPort.Limits(128, 256, 4096);
    private static final int MAX_TRANSFER_BYTES = 1 << 20;

    private RdmaFuzzer() {}

    public static List<byte[]> seeds() {
        return List.of(
                new QueueRequest(1, 32, 32, 7).encode(),
                new QueueAcceptance(32).encode(),
                RejectStatus.NO_RESOURCES.encode(),
                Command.of(Opcode.Io.WRITE).sgl(Sgl.IN_CAPSULE, 0, 512).bytes());
    }

    public static void fuzzerTestOneInput(byte[] input) {
        RejectStatus.describe(input).ifPresent(text -> assertThat(text).startsWith("RDMA "));
        try {
            QueueAcceptance acceptance = QueueAcceptance.parse(input);
            assertThat(QueueAcceptance.parse(acceptance.encode())).isEqualTo(acceptance);
        } catch (IOException _) {
            // Refused.
        }
        admit(input).ifPresent(request -> assertThat(admit(request.encode())).contains(request));

        var command = new Command();
        System.arraycopy(input, 0, command.bytes(), 0, Math.min(input.length, Command.BYTES));
        if (Sgl.check(command, Math.max(0, input.length - Command.BYTES), MAX_TRANSFER_BYTES)
                .isSuccess()) {
            assertThat(Sgl.length(command)).isBetween(0L, (long) MAX_TRANSFER_BYTES);
        }
    }

    private static Optional<QueueRequest> admit(byte[] privateData) {
        try {
            return Optional.of(QueueRequest.admit(new Terms(privateData, 1, 1, 0), LIMITS));
        } catch (Rejection _) {
            return Optional.empty();
        }
    }
}
