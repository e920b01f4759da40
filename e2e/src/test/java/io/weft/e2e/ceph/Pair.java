package io.weft.e2e.ceph;

import io.weft.e2e.Ports;
import io.weft.e2e.Running;
import io.weft.e2e.Weft;
import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.NamespaceInfo;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.wire.AsymmetricAccessLog;
import io.weft.nvme.wire.AsymmetricAccessLog.State;
import io.weft.nvme.wire.GetLogPage;
import java.io.IOException;
import java.util.List;
import java.util.UUID;

/// Two `weft target` processes that serve one subsystem.
public final class Pair implements AutoCloseable {
    public static final Nqn NQN = new Nqn("nqn.2026-01.com.example:replicated");

    static final ConnectOptions ADMIN = host("admin");

    public final class Member {
        public final Endpoint port = Endpoint.tcp("127.0.0.1", Ports.free());

        private Running process = launch();

        private Running launch() {
            return Weft.serve(
                    "target",
                    List.of("--listen", port.authority(), "--nqn", NQN),
                    List.of("--allow-any-host", "--tls=disabled", "--threads=1"),
                    flags);
        }

        public Running process() {
            return process;
        }

        /// Once the process has ended.
        public void start() {
            process = launch();
        }

        public Member other() {
            return members.get(1 - members.indexOf(this));
        }

        Controller connect(ConnectOptions host) {
            return Eventually.get(() -> Controller.connect(port, NQN, host));
        }

        State state() {
            return Eventually.get(() -> {
                try (Controller controller = connect(ADMIN)) {
                    return stateAt(controller);
                }
            });
        }

        public void awaitActive() {
            Eventually.holds(() -> state() == State.OPTIMIZED);
        }
    }

    private final List<Object> flags;
    private final List<Member> members;

    public Pair(CephOptions place, Object... more) {
        flags = List.of(Ceph.flags(place), more);
        members = List.of(new Member(), new Member());
    }

    static ConnectOptions host(String name) {
        return ConnectOptions.of(HostIdentity.of(new Nqn("nqn.2026-01.com.example:" + name)), HostTls.DISABLED);
    }

    static State stateAt(Controller controller) throws IOException {
        byte[] log = controller.getLogPage(GetLogPage.of(GetLogPage.ASYMMETRIC_ACCESS, 4096));
        return AsymmetricAccessLog.parse(log).groups().getFirst().state();
    }

    public List<Endpoint> ports() {
        return members.stream().map(member -> member.port).toList();
    }

    /// Both must be running.
    public Member active() {
        return Eventually.get(() -> members.stream()
                .filter(member -> member.state() == State.OPTIMIZED)
                .findAny()
                .orElseThrow(() -> new IOException("neither is active")));
    }

    public List<UUID> namespaces() throws IOException {
        try (Controller controller = active().connect(ADMIN)) {
            return new NamespaceAdmin(controller)
                    .list().stream().map(NamespaceInfo::id).toList();
        }
    }

    @Override
    public void close() {
        members.stream().map(Member::process).filter(Running::isAlive).forEach(Running::kill);
    }
}
