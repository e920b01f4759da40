package io.weft.fabric.core;

import io.netty.buffer.ByteBufUtil;
import io.weft.nvme.BadInputException;
import io.weft.nvme.transport.Exchange;
import io.weft.nvme.wire.Command.Direction;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Runs a command as plain blocking code on a virtual thread, and completes it back on its event loop.
public final class Blocking {
    private static final Logger log = LoggerFactory.getLogger(Blocking.class);

    /// A command's work, under the rules of [ControllerLogic#admin].
    public interface Work {
        Reply run(byte[] data) throws IOException;
    }

    private Blocking() {}

    public static void run(Exchange exchange, Work work) {
        byte[] data = dataOf(exchange);
        Thread.startVirtualThread(() -> {
            Runnable completion = () -> exchange.complete(Status.INTERNAL_ERROR);
            try {
                Reply reply = work.run(data);
                completion = () -> succeed(exchange, reply);
            } catch (StatusException e) {
                log.debug("{} failed: {}", exchange.command(), e.getMessage());
                completion = () -> exchange.complete(e.status(), e.result());
            } catch (BadInputException e) {
                log.debug("{} is malformed: {}", exchange.command(), e.getMessage());
                completion = () -> exchange.complete(Status.INVALID_FIELD);
            } catch (IOException e) {
                log.error("{} failed: {}", exchange.command(), e.getMessage());
            } catch (RuntimeException e) {
                log.error("{} failed", exchange.command(), e);
            } finally {
                exchange.eventLoop().execute(completion);
            }
        });
    }

    static byte[] dataOf(Exchange exchange) {
        return exchange.command().direction() == Direction.TO_CONTROLLER
                ? ByteBufUtil.getBytes(exchange.data(), 0, exchange.dataLength())
                : new byte[exchange.dataLength()];
    }

    private static void succeed(Exchange exchange, Reply reply) {
        int length = exchange.dataLength();
        if (length > 0 && exchange.command().direction() == Direction.TO_HOST) {
            int given = Math.min(length, reply.data().length);
            exchange.data().setBytes(0, reply.data(), 0, given).setZero(given, length - given);
        }
        exchange.complete(Status.SUCCESS, reply.result());
    }
}
