package io.weft.nvme.host;

import io.weft.nvme.host.Tenure.Standing;
import io.weft.nvme.host.internal.Custodian.Verdict;
import io.weft.nvme.wire.ControllerInstance;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;

/// All that a [SessionState] can have done. No method blocks, and what comes of one reaches the state as a later event.
interface Actions {
    /// What came of a Cross-Controller Reset.
    enum Reset {
        STOPPED,
        UNCONFIRMED,
        UNSUPPORTED
    }

    /// From now on the namespace's I/O goes through these, or is held if there are none.
    void route(Namespace namespace, List<NamespaceView> views);

    void show(Namespace namespace, Standing standing);

    /// Fails the namespace's I/O for good, and has that remembered.
    void condemn(Namespace namespace, Verdict verdict);

    /// Sends a flush, once the namespace has routes.
    void flush(Namespace namespace);

    /// Lets the namespace's log flush and shrink.
    void tend(Namespace namespace);

    void run(Step step, Namespace namespace, NamespaceView via, Consumer<Finding> completion);

    /// Runs [Step#ASK], which needs no connection.
    void ask(Namespace namespace, Consumer<Finding> completion);

    /// Sends a command that does nothing. Only a controller whose target has not restarted answers it.
    void probe(Connection connection, Runnable answered);

    void reset(ControllerInstance lost, Connection through, Consumer<Reset> completion);

    /// Lets the writes that were in doubt at a lost connection be sent again.
    void releaseWrites(Connection lost);

    /// Lets a connection's commands finish, and shuts it down.
    void retire(Connection connection);

    void abort(Connection connection, String reason);

    void after(Duration delay, Runnable timer);
}
