package io.weft.fabric.target;

import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.host.Controller;
import io.weft.nvme.wire.internal.HostAccess;
import java.io.IOException;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/// Sends the [HostAccess] commands.
record Manager(Controller controller) {
    static final ConnectOptions HOST = Bench.host("manager");

    Manager restrict(boolean restricted) throws IOException {
        controller.execute(HostAccess.restrict(restricted));
        return this;
    }

    Manager setHosts(int nsid, ConnectOptions... hosts) throws IOException {
        Stream<Nqn> names = Stream.of(hosts).map(options -> options.host().nqn());
        controller.send(HostAccess.setHosts(nsid), HostAccess.list(names.collect(Collectors.toSet())));
        return this;
    }

    HostAccess.Page page() throws IOException {
        return HostAccess.Page.parse(
                controller.receive(HostAccess.getHosts(0), 4096).data());
    }
}
