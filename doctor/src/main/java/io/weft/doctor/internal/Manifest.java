package io.weft.doctor.internal;

import com.fasterxml.jackson.databind.node.TextNode;
import io.weft.crds.Port;
import io.weft.crds.WeftResource;
import io.weft.nvme.Nqn;
import io.weft.nvme.host.ConnectOptions;
import io.weft.nvme.tcp.Digests;
import io.weft.nvme.tls.TlsMode;
import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;

/// Writes the NvmeSubsystem for a person to read: with comments, and without what is the default.
final class Manifest {
    /// With the longest suffix, a Secret's name stays within what the resource's own may have.
    private static final int MAX_NAME = 56;

    private final StringJoiner lines = new StringJoiner("\n", "", "\n");
    private final String name;

    private Manifest(Nqn subsystem) {
        name = nameFor(subsystem);
    }

    static String of(
            Nqn subsystem,
            List<Port> ports,
            ConnectOptions options,
            Security security,
            boolean unfenced,
            List<Sample> pool) {
        var yaml = new Manifest(subsystem);
        yaml.add("apiVersion: %s/%s", WeftResource.GROUP, WeftResource.VERSION);
        yaml.add("kind: NvmeSubsystem");
        yaml.add("metadata: {name: %s}", quote(yaml.name));
        yaml.add("spec:");
        yaml.add("  nqn: %s", quote(subsystem.value()));
        yaml.ports(ports);
        yaml.keys(options, security);
        if (!options.digests().equals(Digests.NONE)) {
            Digests digests = options.digests();
            yaml.add("  connection: {headerDigest: %s, dataDigest: %s}", digests.header(), digests.data());
        }
        if (unfenced) {
            yaml.add("  habits: {sharedReservations: false}  # volumes are not fenced");
        }
        yaml.pool(pool);
        return yaml.lines.toString();
    }

    /// The last part of the NQN, as far as Kubernetes allows it in a name.
    private static String nameFor(Nqn subsystem) {
        String tail = subsystem.value().substring(subsystem.value().lastIndexOf(':') + 1);
        String plain = tail.toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9]+", "-");
        String name = plain.substring(Math.max(0, plain.length() - MAX_NAME)).replaceAll("^-|-$", "");
        return name.isEmpty() ? "array" : name;
    }

    private void ports(List<Port> ports) {
        add("  ports:");
        for (Port port : ports) {
            add(
                    "    - {transport: %s, address: %s, port: %s, portId: %s}",
                    port.endpoint().transport().scheme(), quote(port.address()), port.port(), port.portId());
        }
    }

    private void keys(ConnectOptions options, Security security) {
        if (security.tls() == Security.Key.DERIVED || security.tls() == Security.Key.READY_MADE) {
            section("tls", "psk");
            if (options.tls().mode() == TlsMode.PERMITTED) {
                add("    mode: Permitted");
            }
            if (security.tls() == Security.Key.DERIVED) {
                add("    identityVersion: %s", String.valueOf(security.identityVersion()));
                add("    derivation: %s", String.valueOf(security.derivation()));
            }
        }
        if (options.auth().isPresent()) {
            section("dhchap", "dhchap");
            if (security.tls() == Security.Key.CONCATENATED) {
                add("    concatenate: true");
            }
        }
    }

    private void section(String field, String dataKey) {
        String secret = name + "-" + dataKey;
        add("  %s:", field);
        add("    # kubectl --namespace weft create secret generic %s --from-file=%s=FILE", secret, dataKey);
        add("    secretRef: {name: %s}", secret);
    }

    private void pool(List<Sample> pool) {
        if (!pool.isEmpty()) {
            add("  pool:  # Weft hands out any of these that is blank: remove those that are meant for others");
        }
        for (Sample namespace : pool) {
            add(
                    "    - id: %s  # namespace %s, %s",
                    namespace.id(), namespace.nsid(), Words.size(namespace.sizeBytes()));
        }
    }

    @SuppressWarnings("AnnotateFormatMethod")
    private void add(String format, Object... values) {
        lines.add(format.formatted(values));
    }

    /// A JSON string is a YAML one.
    private static String quote(String text) {
        return new TextNode(text).toString();
    }
}
