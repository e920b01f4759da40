package io.weft.nvme.rdma;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.weft.nvme.rdma.verbs.Terms;
import java.io.IOException;
import java.util.Arrays;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PrivateDataTest {
    private static final RdmaPort.Limits LIMITS = new RdmaPort.Limits(4, 256, 0);

    @Test
    void aRequestHasTheLayoutOfFigure5AndSurvivesPadding() throws IOException {
        var request = new QueueRequest(3, 128, 129, 0x0102);

        assertThat(request.encode()).isEqualTo(padded("0000 0300 8100 7f00 0201", 32));
        assertThat(QueueRequest.admit(new Terms(Arrays.copyOf(request.encode(), 56), 1, 0, 7), LIMITS))
                .isEqualTo(request);
    }

    @ParameterizedTest
    @ValueSource(strings = {"0000 0400 0001 ff00 0100", "0000 0000 0100 0100 0000", "0000 0000 2000 1f00 ffff"})
    void aRequestAtALimitIsAdmitted(String hex) throws IOException {
        assertThat(QueueRequest.admit(new Terms(padded(hex, 32), 1, 1, 7), LIMITS)
                        .encode())
                .isEqualTo(padded(hex, 32));
    }

    @ParameterizedTest
    @CsvSource({
        "0000 0000 2000 1f00 0000, 31, 1, INVALID_LENGTH",
        "0100 0000 2000 1f00 0000, 32, 1, INVALID_FORMAT",
        "0000 0500 2000 1f00 0100, 32, 1, INVALID_QUEUE_ID",
        "0000 0100 2000 0000 0100, 32, 1, INVALID_SEND_QUEUE_SIZE",
        "0000 0100 0101 0001 0100, 32, 1, INVALID_SEND_QUEUE_SIZE",
        "0000 0100 1e00 1f00 0100, 32, 1, INVALID_RECEIVE_QUEUE_SIZE",
        "0000 0000 2000 1f00 0000, 32, 0, INVALID_INBOUND_READS",
        "0000 0000 2000 1f00 0100, 32, 1, INVALID_CONTROLLER_ID"
    })
    void aBadRequestGetsItsStatus(String hex, int length, int inboundReads, RejectStatus status) {
        assertThatExceptionOfType(Rejection.class)
                .isThrownBy(() -> QueueRequest.admit(new Terms(padded(hex, length), inboundReads, 0, 7), LIMITS))
                .returns(status, rejection -> rejection.status);
    }

    @ParameterizedTest
    @CsvSource({
        "01, RDMA Invalid Private Data Length",
        "02, RDMA Invalid RECFMT",
        "03, RDMA Invalid QID",
        "04, RDMA Invalid HSQSIZE",
        "05, RDMA Invalid HRQSIZE",
        "06, RDMA No Resources",
        "07, RDMA Invalid IRD",
        "08, RDMA Invalid ORD",
        "09, RDMA Invalid CNTLID",
        "0a, RDMA status Ah"
    })
    void everyRejectionHasAName(String code, String name) {
        assertThat(RejectStatus.describe(padded("0000" + code, 148))).contains(name);
    }

    @Test
    void aRejectionFromTheConnectionManagerHasNoStatus() {
        assertThat(RejectStatus.describe(new byte[0])).isEmpty();
        assertThat(RejectStatus.describe(new byte[148])).isEmpty();
    }

    @Test
    void anAcceptanceHasTheLayoutOfFigure6AndNothingElsePassesForOne() throws IOException {
        assertThat(new QueueAcceptance(256).encode()).isEqualTo(padded("0000 0001", 32));
        assertThat(QueueAcceptance.parse(padded("0000 2000", 196)).receives()).isEqualTo(32);
        assertThatIOException().isThrownBy(() -> QueueAcceptance.parse(new byte[0]));
        assertThatIOException().isThrownBy(() -> QueueAcceptance.parse(new byte[196]));
        assertThatIOException().isThrownBy(() -> QueueAcceptance.parse(padded("0100 2000", 32)));
    }

    private static byte[] padded(String hex, int length) {
        return Arrays.copyOf(HexFormat.of().parseHex(hex.replace(" ", "")), length);
    }
}
