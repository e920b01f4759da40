package io.weft.csi.provision;

import static java.util.Objects.requireNonNull;

import io.weft.csi.provision.internal.Gate;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.Controller;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.wire.internal.HostAccess;
import io.weft.nvme.wire.internal.HostAccess.Listing;
import io.weft.nvme.wire.internal.HostAccess.Page;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.UUID;

/// The [HostAccess] commands of Weft's target.
final class WeftGate implements Gate {
    private static final int PAGE_BYTES = 32 << 10;

    private final Controller controller;
    private final Map<UUID, Integer> nsids = new HashMap<>();

    WeftGate(Controller controller) {
        this.controller = controller;
    }

    @Override
    public State read() throws IOException {
        var hosts = new HashMap<UUID, Set<Nqn>>();
        for (Page page = firstPage();
                ;
                page = pageAfter(page.listings().getLast().nsid())) {
            for (Listing listing : page.listings()) {
                nsids.put(listing.uuid(), listing.nsid());
                hosts.put(listing.uuid(), listing.hosts());
            }
            if (!page.more()) {
                return new State(page.restricted(), hosts);
            }
        }
    }

    private Page firstPage() throws IOException {
        Page page;
        try {
            page = pageAfter(0);
        } catch (StatusException e) {
            if (e.status().is(Status.INVALID_OPCODE)) {
                throw new Unsupported("the target is of a release without access control; upgrade it");
            }
            throw e;
        }
        if (!page.manager()) {
            String remedy = "start the target with --manager "
                    + controller.options().host().nqn();
            if (page.restricted()) {
                throw new IOException("the target keeps hosts out, and lets only its managers change that; " + remedy);
            }
            throw new Unsupported("only a manager that the target names may control access; " + remedy);
        }
        return page;
    }

    /// Has at least one listing, unless it is the last.
    private Page pageAfter(int nsid) throws IOException {
        for (int length : new int[] {PAGE_BYTES, PAGE_BYTES + HostAccess.MAX_LIST_BYTES}) {
            Page page = Page.parse(
                    controller.receive(HostAccess.getHosts(nsid), length).data());
            if (!page.more() || !page.listings().isEmpty()) {
                return page;
            }
        }
        throw new IOException(controller.endpoint() + " has a list of hosts that is too long to read");
    }

    @Override
    public void setHosts(UUID volume, Set<Nqn> hosts) throws IOException {
        controller.send(HostAccess.setHosts(requireNonNull(nsids.get(volume))), HostAccess.list(hosts));
    }

    @Override
    public void restrict(boolean restricted) throws IOException {
        controller.execute(HostAccess.restrict(restricted));
    }
}
