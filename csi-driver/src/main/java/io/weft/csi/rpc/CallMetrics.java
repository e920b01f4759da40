package io.weft.csi.rpc;

import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.util.stream.LongStream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Times every CSI call and logs those that fail. It never looks at a request, which may hold secrets.
public final class CallMetrics implements ServerInterceptor {
    private static final Logger log = LoggerFactory.getLogger(CallMetrics.class);

    private final Duration[] buckets = LongStream.of(10, 30, 100, 300, 1_000, 3_000, 10_000, 30_000, 120_000)
            .mapToObj(Duration::ofMillis)
            .toArray(Duration[]::new);
    private final MeterRegistry registry;

    public CallMetrics(MeterRegistry registry) {
        this.registry = registry;
    }

    @Override
    public <Q, A> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, A> call, Metadata headers, ServerCallHandler<Q, A> next) {
        String method = String.valueOf(call.getMethodDescriptor().getBareMethodName());
        Timer.Sample started = Timer.start(registry);
        var timed = new SimpleForwardingServerCall<Q, A>(call) {
            @Override
            public void close(Status status, Metadata trailers) {
                started.stop(Timer.builder("weft.csi.rpc")
                        .description("CSI calls, by method and gRPC status")
                        .tags("method", method, "code", status.getCode().name())
                        .serviceLevelObjectives(buckets)
                        .register(registry));
                if (!status.isOk()) {
                    log.warn("{} failed with {}: {}", method, status.getCode(), status.getDescription());
                }
                super.close(status, trailers);
            }
        };
        return next.startCall(timed, headers);
    }
}
