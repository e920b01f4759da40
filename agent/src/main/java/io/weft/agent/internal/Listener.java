package io.weft.agent.internal;

import io.netty.util.NetUtil;
import io.weft.agent.internal.Fabric.Security;
import io.weft.crds.Port;
import java.io.IOException;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.List;

/// A port as targets spell it.
public record Listener(String transport, String address, String service, Security security) {
    /// Looks up the ports' host names.
    public static List<Listener> of(Fabric fabric) throws IOException {
        var listeners = new ArrayList<Listener>();
        for (Port port : fabric.ports()) {
            boolean tcp = port.transport() == Port.Fabric.TCP;
            listeners.add(new Listener(
                    tcp ? "tcp" : "rdma",
                    NetUtil.toAddressString(InetAddress.getByName(port.address())),
                    port.port().toString(),
                    tcp ? fabric.security() : Security.PLAIN));
        }
        return listeners;
    }

    public String family() {
        return address.contains(":") ? "ipv6" : "ipv4";
    }

    public boolean hasAddressOf(Listener other) {
        return transport.equals(other.transport) && address.equals(other.address) && service.equals(other.service);
    }

    @Override
    public String toString() {
        return transport + " " + address + " " + service;
    }
}
