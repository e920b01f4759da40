package io.weft.fabric.pull;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.discovery.KickstartRecords;
import io.weft.nvme.discovery.TransportAddress;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tcp.Kickstart;
import io.weft.nvme.tcp.TcpDialer;
import io.weft.nvme.transport.EventLoops;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/// A DDC's side of kickstart discovery (TP 8010, 8.NEW.2.2.2).
public record Kickstarter(Endpoint cdc, ConnectOptions options) {
    /// Asks the CDC to read the DDC at `addresses`, and returns the host NQN that it will connect with.
    ///
    /// @param entries the most that it will find; 0 asks for deregistration
    public Nqn ask(List<TransportAddress> addresses, int entries) throws IOException {
        Kickstart.Response response = send(addresses, entries);
        Set<Refusal> refusals = Refusal.in(response);
        if (!refusals.isEmpty()) {
            throw new IOException(cdc + " will not pull: "
                    + refusals.stream().map(refusal -> refusal.explanation).collect(Collectors.joining("; ")));
        }
        return response.cdc();
    }

    Kickstart.Response send(List<TransportAddress> addresses, int entries) throws IOException {
        return new TcpDialer(
                        cdc,
                        options.host().nqn(),
                        Nqn.DISCOVERY,
                        options.tls(),
                        options.digests(),
                        options.connectTimeout())
                .kickstart(EventLoops.control(), new Kickstart.Request(entries, KickstartRecords.encode(addresses)));
    }
}
