package io.weft.nvme.tcp;

import io.weft.nvme.Nqn;
import io.weft.nvme.transport.ControllerLink;
import java.util.concurrent.CompletionStage;

/// The PDUs of a kickstart discovery connection (3.6.2.11 and 3.6.2.12). What they mean is the discovery code's
/// affair.
public final class Kickstart {
    public static final int RECORD_BYTES = 290;

    /// A request with more records than this is a fatal error.
    static final int MAX_RECORDS = 256;

    private Kickstart() {}

    /// KDReq.
    ///
    /// @param discoveryEntries NUMDIE: 0 asks for deregistration
    /// @param records the kickstart records, end to end
    public record Request(int discoveryEntries, byte[] records) {}

    /// KDResp.
    ///
    /// @param status KSSTAT
    /// @param failureReasons FAILRSN
    public record Response(int status, int failureReasons, Nqn cdc) {}

    /// Answers requests at a CDC. It is called on an event loop and must not block.
    public interface Handler {
        CompletionStage<Response> answer(ControllerLink from, Request request);
    }
}
