package io.weft.agent.internal;

import io.weft.csi.rpc.Calls;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.util.List;

/// One kind of storage server.
public interface Server {
    /// What the agent needs of the server, and whether it is there. At most it loads a kernel module.
    List<Check> examine();

    /// Whether it takes the configured TLS key and derives the hosts' keys itself.
    boolean derivesKeys();

    /// The agent's view of the thin pool.
    ///
    /// @param prefix begins the name of everything that this agent makes, and of nothing else
    Pool pool(String prefix);

    Exporter exporter(Nqn subsystem, String prefix, StateFolder state) throws IOException;

    /// One thing that the agent needs.
    ///
    /// @param detail what was seen and, unless all is well, the next step
    record Check(Verdict verdict, String subject, String detail) {
        public enum Verdict {
            OK,
            WARNING,
            FAILURE
        }

        public static Check that(boolean holds, String subject, String well, Verdict otherwise, String advice) {
            return holds ? new Check(Verdict.OK, subject, well) : new Check(otherwise, subject, advice);
        }

        public static Check failure(String subject, IOException cause) {
            return new Check(Verdict.FAILURE, subject, Calls.describe(cause));
        }

        public static Check ofRoom(String subject, Pool.Usage usage) {
            return that(!usage.isFilling(), subject, usage.toString(), Verdict.WARNING, usage.advice());
        }
    }
}
