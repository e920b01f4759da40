package io.weft.csi.rpc;

import io.grpc.Context;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.StreamObserver;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Lets a unary call be written as a method that returns or throws.
public final class Calls {
    private static final Logger log = LoggerFactory.getLogger(Calls.class);

    private Calls() {}

    /// Runs `work` to its end, even if the caller stops waiting: its retry then finds the work done, not half
    /// done.
    public static <T> void answer(StreamObserver<T> caller, Callable<T> work) {
        T response;
        try {
            response = Context.current().fork().call(work);
        } catch (Exception e) {
            caller.onError(statusOf(e).asRuntimeException());
            return;
        }
        caller.onNext(response);
        caller.onCompleted();
    }

    public static StatusRuntimeException refusal(Status status, String reason) {
        return status.withDescription(reason).asRuntimeException();
    }

    public static String required(String value, String field) {
        if (value.isEmpty()) {
            throw new BadInputException(field + " is missing");
        }
        return value;
    }

    /// One line that says what went wrong.
    public static String describe(Throwable failure) {
        String message =
                failure instanceof StatusRuntimeException e ? e.getStatus().getDescription() : failure.getMessage();
        // The message of a FileSystemException is often the bare path.
        boolean bare = failure instanceof FileSystemException e && e.getReason() == null;
        return Printable.escape(bare ? failure.toString() : Objects.requireNonNullElse(message, failure.toString()));
    }

    private static Status statusOf(Exception failure) {
        Status status = switch (failure) {
            case StatusRuntimeException e -> e.getStatus();
            case BadInputException _ -> Status.INVALID_ARGUMENT;
            case IOException _ -> Status.INTERNAL;
            default -> {
                log.error("Unexpected failure of a call", failure);
                yield Status.INTERNAL;
            }
        };
        return status.withDescription(describe(failure));
    }
}
