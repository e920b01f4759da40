package io.weft.e2e.linux;

import io.weft.e2e.Guest;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.UUID;

/// A subsystem of the Linux target in the guest. Closing it removes everything that it made.
public final class Nvmet implements AutoCloseable {
    private static final String CONFIG = "/sys/kernel/config/nvmet";

    /// A namespace, whose data is in `file` in the guest. `config` is its directory in configfs.
    public record Namespace(int nsid, UUID uuid, String file, String config) {}

    /// A port. `config` is its directory in configfs.
    public record Port(Endpoint endpoint, String config) {}

    private final Guest guest;
    private final Nqn nqn;
    private final Deque<Object[]> undo = new ArrayDeque<>();
    private int namespaces;

    /// Makes a subsystem that admits any host and has no namespace or port yet.
    public Nvmet(Guest guest) {
        this.guest = guest;
        this.nqn = new Nqn("nqn.2026-01.com.example:" + guest.uniqueName("nvmet"));
        make(config(), Map.of("attr_allow_any_host", "1"));
    }

    public Nqn nqn() {
        return nqn;
    }

    /// The subsystem's directory in configfs.
    public String config() {
        return CONFIG + "/subsystems/" + nqn;
    }

    /// Admits only hosts that were allowed. The attributes are such as `dhchap_key`.
    public void allowHost(Nqn host, Map<String, String> attributes) {
        guest.write(config() + "/attr_allow_any_host", "0");
        make(CONFIG + "/hosts/" + host, attributes);
        link(CONFIG + "/hosts/" + host, config() + "/allowed_hosts/" + host);
    }

    /// Sets attributes of a host that was allowed.
    public void changeHost(Nqn host, Map<String, String> attributes) {
        attributes.forEach((name, value) -> guest.write(CONFIG + "/hosts/" + host + "/" + name, value));
    }

    /// Adds a namespace of zeros. It supports reservations on the newest kernel.
    public Namespace addNamespace(long bytes, int blockSize) {
        String file = "/tmp/" + guest.uniqueName("namespace");
        guest.run("truncate", "--size", bytes, file);
        undo.push(new Object[] {"rm", file});
        // Given the file itself, nvmet would take the block size of its filesystem.
        String device = guest.run("losetup", "--find", "--show", "--sector-size", blockSize, file);
        undo.push(new Object[] {"losetup", "--detach", device});
        return addNamespace(file, Map.of("device_path", device));
    }

    /// Adds a file that exists as a namespace. Its writes stay in the page cache until a flush.
    public Namespace addCachedFile(String file) {
        return addNamespace(file, Map.of("device_path", file, "buffered_io", "1"));
    }

    private Namespace addNamespace(String file, Map<String, String> backing) {
        int nsid = ++namespaces;
        var namespace = new Namespace(nsid, UUID.randomUUID(), file, config() + "/namespaces/" + nsid);
        make(namespace.config(), Map.of("device_uuid", namespace.uuid().toString()));
        backing.forEach((name, value) -> guest.write(namespace.config() + "/" + name, value));
        if (guest.kernel() == Guest.Kernel.NEWEST) {
            guest.write(namespace.config() + "/resv_enable", "1");
        }
        guest.write(namespace.config() + "/enable", "1");
        return namespace;
    }

    /// Adds a namespace that nvmet serves straight from a sparse file.
    public Namespace addFile(long bytes) {
        String file = "/tmp/" + guest.uniqueName("namespace");
        guest.run("truncate", "--size", bytes, file);
        undo.push(new Object[] {"rm", file});
        return addCachedFile(file);
    }

    /// The space that a namespace's file takes.
    public long allocatedBytes(Namespace namespace) {
        return 512 * Long.parseLong(guest.run("stat", "--format=%b", namespace.file()));
    }

    /// Grows a namespace, and tells its hosts.
    public void grow(Namespace namespace, long bytes) {
        guest.run("truncate", "--size", bytes, namespace.file());
        guest.run("losetup", "--set-capacity", guest.run("cat", namespace.config() + "/device_path"));
        guest.write(namespace.config() + "/revalidate_size", "1");
    }

    /// Listens for plain TCP, at an address that works both in the guest and on this machine.
    public Port listen() {
        return listen(Map.of());
    }

    /// Listens for TLS only. The keys come from [Keyring].
    public Port listenWithTls() {
        Keyring.startHandshakeDaemon(guest);
        return listen(Map.of("addr_tsas", "tls1.3"));
    }

    /// Listens with and without TLS, as concatenation needs.
    public Port listenWithOptionalTls() {
        Keyring.startHandshakeDaemon(guest);
        // In this order, because turning TLS on makes it required.
        var attributes = new LinkedHashMap<String, String>();
        attributes.put("addr_tsas", "tls1.3");
        attributes.put("addr_treq", "not required");
        return listen(attributes);
    }

    /// Listens for TCP with further attributes, such as `param_inline_data_size`.
    public Port listen(Map<String, String> attributes) {
        return listen(Endpoint.parse("tcp://127.0.0.1:" + guest.exposePort()), attributes);
    }

    /// Listens at an IP address of the guest, by any transport.
    public Port listen(Endpoint endpoint, Map<String, String> attributes) {
        var port = new Port(endpoint, CONFIG + "/ports/" + endpoint.port());
        make(
                port.config(),
                Map.of(
                        "addr_trtype", endpoint.transport().scheme(),
                        "addr_adrfam", endpoint.host().contains(":") ? "ipv6" : "ipv4",
                        "addr_traddr", endpoint.host(),
                        "addr_trsvcid", Integer.toString(endpoint.port())));
        attributes.forEach((name, value) -> guest.write(port.config() + "/" + name, value));
        link(config(), linkOf(port));
        return port;
    }

    /// Has one port's discovery log refer to another's. Otherwise a port lists only itself.
    public void refer(Port from, Port to) {
        String referral = from.config() + "/referrals/" + to.endpoint().port();
        make(
                referral,
                Map.of(
                        "addr_trtype",
                        "tcp",
                        "addr_adrfam",
                        "ipv4",
                        "addr_traddr",
                        to.endpoint().host(),
                        "addr_trsvcid",
                        Integer.toString(to.endpoint().port())));
        guest.write(referral + "/enable", "1");
    }

    /// Stops listening on a port and drops its connections.
    public void takeDown(Port port) {
        guest.run("rm", linkOf(port));
    }

    public void bringUp(Port port) {
        guest.run("ln", "-s", config(), linkOf(port));
    }

    /// Sets a port's ANA state, such as `optimized` or `inaccessible`, for all namespaces.
    public void setAccessState(Port port, String state) {
        guest.write(port.config() + "/ana_groups/1/ana_state", state);
    }

    @Override
    public void close() {
        while (!undo.isEmpty()) {
            guest.run(undo.pop());
        }
    }

    private String linkOf(Port port) {
        return port.config() + "/subsystems/" + nqn;
    }

    private void make(String directory, Map<String, String> attributes) {
        guest.run("mkdir", directory);
        undo.push(new Object[] {"rmdir", directory});
        attributes.forEach((name, value) -> guest.write(directory + "/" + name, value));
    }

    private void link(String target, String link) {
        guest.run("ln", "-s", target, link);
        undo.push(new Object[] {"rm", "-f", link});
    }
}
