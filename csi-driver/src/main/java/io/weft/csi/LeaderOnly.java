package io.weft.csi;

import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;

/// Refuses the calls that reach a controller which does not lead.
record LeaderOnly(Leadership leadership) implements ServerInterceptor {
    @Override
    public <Q, A> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, A> call, Metadata headers, ServerCallHandler<Q, A> next) {
        if (leadership.leads()) {
            return next.startCall(call, headers);
        }
        call.close(Status.UNAVAILABLE.withDescription("this controller is a standby"), new Metadata());
        return new ServerCall.Listener<>() {};
    }
}
