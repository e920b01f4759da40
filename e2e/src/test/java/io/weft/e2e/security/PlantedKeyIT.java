package io.weft.e2e.security;

import static io.weft.e2e.security.Workload.PATIENCE;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.grpc.StatusRuntimeException;
import io.weft.csi.rpc.CsiClient;
import io.weft.csi.state.Closer;
import io.weft.csi.state.DurableFiles;
import io.weft.csi.v1.Csi.Volume;
import io.weft.e2e.Command;
import io.weft.e2e.Result;
import io.weft.e2e.Running;
import io.weft.e2e.Tools;
import io.weft.e2e.Weft;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.Hash;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Takes every program through the failures that involve a key, with debug logging, and searches all that they said.
class PlantedKeyIT {
    private static final Nqn ARRAY = new Nqn("nqn.2026-01.com.example:array");
    private static final HostIdentity NODE = HostIdentity.of(UUID.randomUUID());
    private static final Nqn CLIENT = new Nqn("nqn.2026-01.com.example:client");
    private static final Pattern METRICS = Pattern.compile("serving metrics on (127\\.0\\.0\\.1:\\d+)");

    private final ConfiguredKey right = ConfiguredKey.generate();
    private final ConfiguredKey wrong = ConfiguredKey.generate();
    private final DhchapKeys rightSecrets = NvmetSecurityIT.secrets(Hash.SHA256, true);
    private final DhchapKeys wrongSecrets = NvmetSecurityIT.secrets(Hash.SHA256, true);
    private final Map<String, Running> servers = new LinkedHashMap<>();
    private final List<String> said = new ArrayList<>();

    @TempDir
    Path root;

    @AutoClose
    final Closer parts = new Closer();

    @Test
    void noKeyReachesALogAnErrorAMetricOrAStateFolder() throws IOException {
        Tools.requireLoopDevices();
        write("keys/psk", right.reveal());
        write("keys/client", rightSecrets.boundTo(CLIENT).reveal());
        startServers();

        failAsAHost();
        failThroughCsi();
        write("keys/psk", damaged(right));
        write("keys/misplaced", wrong.reveal() + " " + wrongSecrets.reveal());
        for (String server : List.of("target", "cdc")) {
            awaitLog(server, "CRC-32");
            awaitLog(server, "the key names no host");
        }
        for (Running server : servers.values()) {
            assertThat(server.err()).contains(" DEBUG ");
            said.addAll(List.of(metricsOf(server), server.out(), server.err()));
        }
        try (Stream<Path> files = Files.walk(root.resolve("state"))) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                said.add(Files.readString(file, ISO_8859_1));
            }
        }

        var traces = new Traces();
        Stream.of(right, wrong)
                .forEach(key -> traces.add(key, List.of(NODE.nqn(), CLIENT), List.of(ARRAY, Nqn.DISCOVERY)));
        Stream.of(rightSecrets, wrongSecrets).forEach(keys -> traces.add(keys, CLIENT));
        assertThat(said).flatMap(traces::in).isEmpty();
        String derived = weft(
                        "key", "derive", "--hostnqn", CLIENT, "--subnqn", ARRAY, "--psk-file", root.resolve("right"))
                .output();
        assertThat(traces.in(derived)).as("what does print a key is found").isNotEmpty();
    }

    private void startServers() throws IOException {
        List<Object> listening = List.of("--listen=127.0.0.1:0", "--keys", root.resolve("keys"));
        start("target", listening, "--nqn", ARRAY, "--allow-any-host", "--state-dir", root.resolve("state/target"));
        start("cdc", listening, "--state-dir", root.resolve("state/cdc"));
        start("engine", "--endpoint", socket("engine"), "--frontend=loop", "--state-dir", root.resolve("state/node"));
        write("manifests/fabric.yaml", """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: array}
                spec:
                  nqn: %s
                  ports: [{transport: tcp, address: 127.0.0.1, port: %d, portId: 1}]
                  tls: {secretRef: {name: psk}}
                ---
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeHost
                metadata: {name: node}
                spec: {hostNqn: "%s", hostId: "%s"}
                """.formatted(
                        ARRAY, servers.get("target").port(), NODE.nqn(), NODE.id()));
        start(
                "csi",
                List.of("--endpoint", socket("csi"), "--engine", socket("engine"), "--node-id=node"),
                List.of("--manifests", root.resolve("manifests"), "--state-dir", root.resolve("state/node")));
        servers.values().forEach(server -> server.awaitLine("listening on .+"));
    }

    private void failAsAHost() throws IOException {
        List<Object> rightKey = List.of("--psk-file", write("right", right.reveal()));
        var mistakes = new LinkedHashMap<String, List<Object>>();
        mistakes.put("did not accept TLS", List.of("--psk-file", write("wrong", wrong.reveal())));
        mistakes.put("does not exist", List.of("--psk-file", right.reveal()));
        mistakes.put("does not start with", List.of("--psk-file", write("other-kind", rightSecrets.reveal())));
        mistakes.put(
                "refused DH-HMAC-CHAP", List.of(rightKey, "--dhchap-file", write("secrets", wrongSecrets.reveal())));
        mistakes.forEach((cause, flags) -> {
            Result result = weft(
                            "discover", "tcp://127.0.0.1:" + servers.get("cdc").port(), "--hostnqn", CLIENT, flags)
                    .run();
            assertThat(result.err()).contains(cause, " DEBUG ");
            said.addAll(List.of(result.out(), result.err()));
        });
        awaitLog("cdc", "failed DH-HMAC-CHAP");
    }

    private void failThroughCsi() throws IOException {
        CsiClient csi = parts.add(new CsiClient(root.resolve("csi.sock")));
        var claim = CsiClient.claim("volume", 1 << 20, CsiClient.block()).putParameters("subsystem", "array");
        declareKey(damaged(right));
        await().atMost(PATIENCE).until(() -> outcome(() -> csi.create(claim)).contains("CRC-32"));
        declareKey(wrong.reveal());
        await().atMost(PATIENCE).until(() -> outcome(() -> csi.create(claim)).contains("did not accept TLS"));
        declareKey(right.reveal());
        await().atMost(PATIENCE).until(() -> outcome(() -> csi.create(claim)).isEmpty());

        Volume volume = csi.create(claim);
        Path staging = Files.createDirectory(root.resolve("staging"));
        csi.stage(volume, CsiClient.block(), staging);
        parts.add(() -> csi.unstage(volume, staging));
        declareKey(wrong.reveal());
        awaitLog("engine", "did not accept TLS");

        declareSecret("data: {psk: \"" + right.reveal() + "\"}");
        awaitLog("csi", "base64");
        declareSecret("stringData: {psk: " + right.reveal() + " ]");
        awaitLog("csi", "not valid YAML");
    }

    private String outcome(Runnable call) {
        try {
            call.run();
            return "";
        } catch (StatusRuntimeException e) {
            said.add(e.toString());
            return e.toString();
        }
    }

    private void declareKey(String key) throws IOException {
        declareSecret("data: {psk: " + Base64.getEncoder().encodeToString(key.getBytes(UTF_8)) + "}");
    }

    private void declareSecret(String data) throws IOException {
        write("manifests/secret.yaml", "apiVersion: v1\nkind: Secret\nmetadata: {name: psk}\n" + data);
    }

    /// With another first character, so that the checksum fails and the rest is still the key.
    private static String damaged(ConfiguredKey key) {
        var text = new StringBuilder(key.reveal());
        int first = "NVMeTLSkey-1:01:".length();
        text.setCharAt(first, text.charAt(first) == 'A' ? 'B' : 'A');
        return text.toString();
    }

    private Path write(String name, String content) throws IOException {
        DurableFiles.write(root.resolve(name), content);
        return root.resolve(name);
    }

    private String socket(String name) {
        return "unix://" + root.resolve(name + ".sock");
    }

    private void start(String name, Object... flags) {
        servers.put(
                name,
                parts.add(weft(name, flags, "--metrics-listen=127.0.0.1:0").start()));
    }

    private static Command weft(Object... arguments) {
        return Command.of(
                Weft.launcher("-XX:TieredStopAtLevel=1", "-Dorg.slf4j.simpleLogger.defaultLogLevel=debug"), arguments);
    }

    private void awaitLog(String server, String words) {
        await().atMost(PATIENCE)
                .untilAsserted(() -> assertThat(servers.get(server).err()).contains(words));
    }

    private static String metricsOf(Running server) throws IOException {
        Matcher address = METRICS.matcher(server.err());
        assertThat(address.find()).isTrue();
        try (InputStream in =
                URI.create("http://" + address.group(1) + "/metrics").toURL().openStream()) {
            return new String(in.readAllBytes(), UTF_8);
        }
    }
}
