package io.weft.doctor;

import static io.weft.doctor.Finding.Result.FAILURE;
import static io.weft.doctor.Finding.Result.OK;
import static io.weft.doctor.Finding.Result.WARNING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.crds.source.Manifests;
import io.weft.fabric.cdc.Cdc;
import io.weft.fabric.cdc.CdcOptions;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tls.ControllerTls;
import io.weft.nvme.tls.TlsMode;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// A node that holds two generations of a key, against real servers.
class PathExaminationTest {
    private static final Nqn HOST = new Nqn("nqn.2026-01.com.example:db-1");
    private static final Nqn ARRAY = new Nqn("nqn.2026-01.com.example:array");
    private static final Endpoint ANY_PORT = Endpoint.tcp("127.0.0.1", 0);

    private final ConfiguredKey first = ConfiguredKey.generate();
    private final ConfiguredKey second = ConfiguredKey.generate();

    @TempDir
    Path directory;

    @Test
    void connectsWithTheNewestKey() throws IOException {
        assertThat(againstTargetWith(second).result()).isEqualTo(OK);
    }

    @Test
    void warnsOfATargetThatHasOnlyTheOlderKey() throws IOException {
        Finding finding = againstTargetWith(first);

        assertThat(finding.result()).isEqualTo(WARNING);
        assertThat(finding.detail()).contains("generation 1", "does not have the newest");
    }

    @Test
    void onAKeyMismatchNamesTheIdentityAndTheSecretButNoKey() throws IOException {
        Finding finding = againstTargetWith(ConfiguredKey.generate());

        assertThat(finding.result()).isEqualTo(FAILURE);
        assertThat(finding.detail())
                .contains("NVMe1R01 " + HOST, "Secret array-keys")
                .doesNotContain("NVMeTLSkey");
    }

    @Test
    void reportsAPortThatIsDown() throws IOException {
        Endpoint gone;
        try (Target target = target(second)) {
            gone = target.endpoint();
        }

        Finding finding = examine(gone, Optional.empty()).getLast();

        assertThat(finding.result()).isEqualTo(FAILURE);
        assertThat(finding.subject()).endsWith(gone.authority());
    }

    @Test
    void takesNoPathThatTheDiscoveryLogLacks() throws IOException {
        try (Target target = target(second);
                Cdc cdc =
                        Cdc.start(new CdcOptions(directory.resolve("cdc"), ControllerTls.DISABLED).listen(ANY_PORT))) {
            List<Finding> findings = examine(target.endpoint(), Optional.of(cdc.endpoint()));

            assertThat(findings).extracting(Finding::result).containsExactly(OK, FAILURE);
            assertThat(findings.getLast().detail()).contains("discovery log does not list it");
        }
    }

    @Test
    void makesNoKeyInAWrongDirectory() {
        var doctor = new Doctor(Manifests.parse("", "test"), Optional.empty());

        assertThatThrownBy(() -> doctor.examinePaths(directory)).isInstanceOf(BadInputException.class);
        assertThat(directory).isEmptyDirectory();
    }

    @Test
    void reportsAnEngineThatDoesNotAnswer() {
        assertThat(Doctor.examineEngine(directory)).extracting(Finding::result).containsExactly(FAILURE);
    }

    private Finding againstTargetWith(ConfiguredKey key) throws IOException {
        try (Target target = target(key)) {
            List<Finding> findings = examine(target.endpoint(), Optional.empty());
            assertThat(findings).hasSize(1);
            return findings.getFirst();
        }
    }

    private Target target(ConfiguredKey key) throws IOException {
        ControllerTls tls = ControllerTls.of(TlsMode.REQUIRED, KeySource.of(key));
        return Target.start(new TargetOptions(ARRAY, directory.resolve("target"), tls)
                .listen(ANY_PORT)
                .allowHost(HOST));
    }

    private List<Finding> examine(Endpoint port, Optional<Endpoint> cdc) throws IOException {
        var publicKey = NodeKeyPair.loadOrCreate(directory.resolve("node-key")).publicKey();
        String cluster = """
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: DiscoveryController
                metadata: {name: main}
                spec: {endpoints: [{address: 127.0.0.1, port: %d}]}
                ---
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: array}
                spec:
                  nqn: %s
                  ports: [{address: 127.0.0.1, port: %d}]
                  tls: {secretRef: {name: psk}}
                  %s
                status: {keys: {generation: 2, targetSecret: array-keys}}
                ---
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeHost
                metadata: {name: db-1}
                spec: {hostNqn: "%s", hostId: 6f1d3a52-8c47-4b0e-9a35-2d7e41c9b801, publicKey: "%s"}
                status:
                  conditions: [{type: Ready, status: "True", reason: Ready, lastTransitionTime: "2026-01-01T00:00:00Z"}]
                  subsystems: [array]
                  keys:
                    - {owner: {kind: NvmeSubsystem, name: array}, generation: 1, sealed: "%s"}
                    - {owner: {kind: NvmeSubsystem, name: array}, generation: 2, sealed: "%s"}
                """.formatted(
                        cdc.orElse(port).port(),
                        ARRAY,
                        port.port(),
                        cdc.isPresent() ? "discoveryController: main" : "",
                        HOST,
                        publicKey.text(),
                        publicKey.seal(first.retain(HOST), "NvmeSubsystem/array"),
                        publicKey.seal(second.retain(HOST), "NvmeSubsystem/array"));
        return new Doctor(Manifests.parse(cluster, "test"), Optional.empty()).examinePaths(directory);
    }
}
