package io.weft.agent.internal.spdk;

import io.weft.agent.internal.Exporter;
import io.weft.agent.internal.Pool;
import io.weft.agent.internal.Server;
import io.weft.agent.internal.StateFolder;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/// A server on which SPDK's `nvmf_tgt` runs with an lvstore. SPDK must run as the agent's user and see its state
/// folder under the same path, because it reads keys from there and keeps reservations there.
public record SpdkServer(Rpc rpc, String lvstore) implements Server {
    @Override
    public List<Check> examine() {
        var checks = new ArrayList<Check>();
        try {
            String version = rpc.call("spdk_get_version").path("version").asText();
            boolean hasKeyring = rpc.call("rpc_get_methods")
                    .valueStream()
                    .anyMatch(method -> method.asText().equals("keyring_file_add_key"));
            checks.add(Check.that(
                    hasKeyring,
                    "SPDK",
                    version,
                    Check.Verdict.FAILURE,
                    version + " has no keyring; use 24.05 or later"));
        } catch (IOException e) {
            return List.of(Check.failure("SPDK", e));
        }
        try {
            checks.add(Check.ofRoom("lvstore", LvolStore.usage(new LvolStore(rpc, lvstore, "").describe())));
        } catch (IOException e) {
            checks.add(Check.failure("lvstore", e));
        }
        return checks;
    }

    @Override
    public boolean derivesKeys() {
        return true;
    }

    @Override
    public Pool pool(String prefix) {
        return new LvolStore(rpc, lvstore, prefix);
    }

    @Override
    public Exporter exporter(Nqn subsystem, String prefix, StateFolder state) throws IOException {
        return new SpdkExporter(rpc, new LvolStore(rpc, lvstore, prefix), subsystem, prefix, state);
    }
}
