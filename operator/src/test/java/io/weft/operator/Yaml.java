package io.weft.operator;

import io.weft.crds.source.Manifests;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/// Short ways to write manifests.
public final class Yaml {
    public static final Nqn MANAGER = nqn("manager");

    private Yaml() {}

    public static Nqn nqn(String name) {
        return new Nqn("nqn.2026-01.com.example:" + name);
    }

    public static Manifests manifests(String... documents) {
        return Manifests.parse(String.join("\n---\n", documents), "test.yaml");
    }

    public static String resource(String kind, String name, String spec) {
        return "{apiVersion: nvmeof.weft.io/v1alpha1, kind: %s, metadata: {name: %s}, spec: {%s}}"
                .formatted(kind, name, spec);
    }

    public static String deleted(String resource) {
        return resource.replace("metadata: {", "metadata: {deletionTimestamp: '2026-01-01T00:00:00Z', ");
    }

    public static String controller(int... ports) {
        String endpoints = IntStream.of(ports)
                .mapToObj("{address: 127.0.0.1, port: %d}"::formatted)
                .collect(Collectors.joining(", "));
        return resource("DiscoveryController", "main", "endpoints: [" + endpoints + "]");
    }

    /// A subsystem under `main`, with one port.
    public static String subsystem(String name, String more) {
        return resource(
                "NvmeSubsystem",
                name,
                "nqn: '%s', discoveryController: main, ports: [{address: 192.0.2.7, port: 4420}], %s"
                        .formatted(nqn(name), more));
    }

    public static String zone(String name, String hosts, String subsystems) {
        return resource(
                "Zone", name, "discoveryController: main, hosts: [%s], subsystems: [%s]".formatted(hosts, subsystems));
    }

    /// A Node and its NvmeHost, at 192.0.2.50.
    public static String node(String name, String labels) {
        HostIdentity host = HostIdentity.of(nqn(name));
        return "{apiVersion: v1, kind: Node, metadata: {name: %s, labels: {%s}}}\n---\n".formatted(name, labels)
                + resource(
                        "NvmeHost",
                        name,
                        "hostNqn: '%s', hostId: '%s', addresses: [192.0.2.50]".formatted(host.nqn(), host.id()));
    }

    public static String secret(String name, String key) {
        return "{apiVersion: v1, kind: Secret, metadata: {name: %s}, stringData: {psk: '%s'}}".formatted(name, key);
    }
}
