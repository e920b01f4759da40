package io.weft.e2e.operator;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.crds.VolumeHandle;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import java.util.Base64;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/// Short ways to write manifests.
final class Yaml {
    private Yaml() {}

    static Nqn nqn(String name) {
        return new Nqn("nqn.2026-01.com.example:" + name);
    }

    static String resource(String kind, String name, String spec) {
        return """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: %s
                metadata: {name: %s}
                spec: {%s}
                """.formatted(kind, name, spec);
    }

    static String address(Endpoint endpoint) {
        return "{address: %s, port: %d}".formatted(endpoint.host(), endpoint.port());
    }

    /// The DiscoveryController `main`.
    static String controller(String more, Endpoint... cdcs) {
        String endpoints = Stream.of(cdcs).map(Yaml::address).collect(Collectors.joining(", "));
        return resource("DiscoveryController", "main", "endpoints: [%s], %s".formatted(endpoints, more));
    }

    /// A subsystem under `main`, with one port that no test connects to.
    static String subsystem(String name) {
        return subsystem(name, "ports: [{address: 192.0.2.7, port: 4420}]");
    }

    static String subsystem(String name, String more) {
        return resource("NvmeSubsystem", name, "nqn: '%s', discoveryController: main, %s".formatted(nqn(name), more));
    }

    static String zone(String name, String hosts, String subsystems) {
        return resource(
                "Zone", name, "discoveryController: main, hosts: [%s], subsystems: [%s]".formatted(hosts, subsystems));
    }

    static String secret(String name, String dataKey, String value) {
        return secret(name, Map.of(dataKey, value));
    }

    static String secret(String name, Map<String, String> data) {
        String encoded = data.entrySet().stream()
                .map(entry -> entry.getKey() + ": "
                        + Base64.getEncoder().encodeToString(entry.getValue().getBytes(UTF_8)))
                .collect(Collectors.joining(", "));
        return """
                apiVersion: v1
                kind: Secret
                metadata: {name: %s, namespace: %s}
                data: {%s}
                """.formatted(name, Cluster.NAMESPACE, encoded);
    }

    static String volume(String name, String driver, Nqn subsystem) {
        return """
                apiVersion: v1
                kind: PersistentVolume
                metadata: {name: %s}
                spec:
                  accessModes: [ReadWriteOnce]
                  capacity: {storage: 1Gi}
                  csi: {driver: %s, volumeHandle: '%s'}
                """.formatted(
                name, driver, VolumeHandle.of(subsystem, UUID.randomUUID().toString()));
    }

    static String attachment(String name, String driver, String node) {
        return """
                apiVersion: storage.k8s.io/v1
                kind: VolumeAttachment
                metadata: {name: %s}
                spec: {attacher: %s, nodeName: %s, source: {persistentVolumeName: data}}
                """.formatted(name, driver, node);
    }
}
