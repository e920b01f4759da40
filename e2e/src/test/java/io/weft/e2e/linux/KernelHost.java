package io.weft.e2e.linux;

import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.e2e.Command;
import io.weft.e2e.Guest;
import io.weft.e2e.Result;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/// The Linux host in the guest, driven by nvme-cli under an identity of its own. Closing it
/// disconnects its controllers.
public final class KernelHost implements AutoCloseable {
    private static final Duration PATIENCE = Duration.ofMinutes(2);

    private final Guest guest;
    private final UUID id = UUID.randomUUID();
    private final List<Controller> controllers = new ArrayList<>();

    public KernelHost(Guest guest) {
        this.guest = guest;
    }

    public Nqn nqn() {
        return new Nqn("nqn.2014-08.org.nvmexpress:uuid:" + id);
    }

    /// The records of a discovery log, as nvme-cli prints them in JSON.
    public JsonNode discover(Endpoint endpoint, Object... options) {
        return json(require(fabrics("discover", endpoint, options))).path("records");
    }

    /// Connects with further options of `nvme connect`, such as `--tls`.
    public Controller connect(Endpoint endpoint, Nqn subsystem, Object... options) {
        String name = json(require(tryConnect(endpoint, subsystem, options)))
                .required("device")
                .asText();
        var controller = new Controller(name);
        controllers.add(controller);
        return controller;
    }

    /// Attempts a connection that is expected to fail.
    public Result tryConnect(Endpoint endpoint, Nqn subsystem, Object... options) {
        // An emulated guest on a busy machine can miss the default keep-alive of 5 s.
        return fabrics("connect", endpoint, "--nqn", subsystem, "--keep-alive-tmo=60", "--reconnect-delay=1", options);
    }

    @Override
    public void close() {
        List.copyOf(controllers).forEach(Controller::disconnect);
    }

    private Result fabrics(String verb, Endpoint endpoint, Object... options) {
        return guest.command(
                        "nvme",
                        verb,
                        "--output-format=json",
                        "--transport=" + endpoint.transport().scheme(),
                        "--traddr=" + endpoint.host(),
                        "--trsvcid=" + endpoint.port(),
                        "--hostnqn=" + nqn(),
                        "--hostid=" + id,
                        options)
                .run();
    }

    private Result require(Result result) {
        if (!result.succeeded()) {
            throw new AssertionError(result + "\nkernel log:\n" + guest.kernelLog());
        }
        return result;
    }

    private static JsonNode json(Result result) {
        try {
            return new ObjectMapper().readTree(result.bytes());
        } catch (IOException e) {
            throw new UncheckedIOException(result.toString(), e);
        }
    }

    /// A controller that the kernel has connected.
    public final class Controller {
        private final String name;

        private Controller(String name) {
            this.name = name;
        }

        /// An nvme-cli command, such as `id-ctrl`, on this controller.
        public Command nvme(String verb, Object... options) {
            return guest.command("nvme", verb, "/dev/" + name, options);
        }

        /// Runs an nvme-cli command that must succeed, and parses its output.
        public JsonNode query(String verb, Object... options) {
            return json(require(nvme(verb, options, "--output-format=json").run()));
        }

        /// An attribute in sysfs, such as `state`.
        public String attribute(String attribute) {
            return guest.run("cat", "/sys/class/nvme/" + name + "/" + attribute);
        }

        public void setAttribute(String attribute, String value) {
            guest.write("/sys/class/nvme/" + name + "/" + attribute, value);
        }

        public void awaitState(String state) {
            await(name + " to be " + state).atMost(PATIENCE).until(() -> attribute("state"), state::equals);
        }

        /// The block devices of the namespaces that the kernel has found so far.
        public List<String> devices() {
            // The path nvme0c1n2 of a multipath namespace belongs to the device nvme0n2.
            return guest.run("ls", "/sys/class/nvme/" + name)
                    .lines()
                    .filter(entry -> entry.matches("nvme\\d+(c\\d+)?n\\d+"))
                    .map(entry -> "/dev/" + entry.replaceFirst("c\\d+", ""))
                    .filter(device -> guest.command("test", "-b", device).run().succeeded())
                    .toList();
        }

        /// Waits for the block device of the only namespace.
        public String device() {
            return await("one namespace on " + name)
                    .atMost(PATIENCE)
                    .until(this::devices, devices -> devices.size() == 1)
                    .getFirst();
        }

        public void disconnect() {
            controllers.remove(this);
            guest.run("nvme", "disconnect", "--device", name);
        }
    }
}
