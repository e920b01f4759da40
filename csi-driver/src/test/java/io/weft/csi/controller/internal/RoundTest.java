package io.weft.csi.controller.internal;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachment;
import io.fabric8.kubernetes.api.model.storage.VolumeAttachmentBuilder;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import io.weft.crds.NvmeSubsystem;
import io.weft.crds.VolumeHandle;
import io.weft.crds.WeftResource;
import io.weft.crds.internal.AccessReport;
import io.weft.crds.internal.Permit;
import io.weft.crds.source.Manifests;
import io.weft.csi.host.Host;
import io.weft.csi.host.ManifestMembership;
import io.weft.csi.host.Self;
import io.weft.csi.provision.FileLedger;
import io.weft.csi.provision.Provisioning;
import io.weft.csi.provision.internal.Gate;
import io.weft.fabric.target.Target;
import io.weft.fabric.target.TargetOptions;
import io.weft.nvme.Endpoint;
import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.NodeKeyPair;
import io.weft.nvme.tls.ControllerTls;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/// Rounds between a real target with two volumes and an imitated cluster.
class RoundTest implements Round.Cluster {
    private static final Nqn NQN = nqn("array");
    private static final Self SELF = new Self("controller", HostIdentity.of(nqn("controller")), NodeKeyPair.generate());

    @TempDir
    Path folder;

    private final Map<VolumeAttachment, UUID> inUse = new HashMap<>();
    private final List<String> heard = new ArrayList<>();
    private Optional<AccessReport> report = Optional.empty();
    private Target target;
    private NvmeSubsystem subsystem;
    private Provisioning provisioning;
    private UUID first;
    private UUID second;

    @BeforeEach
    void start() throws IOException {
        start(true);
    }

    private void start(boolean managed) throws IOException {
        var options = new TargetOptions(NQN, folder.resolve("target"), ControllerTls.DISABLED)
                .listen(Endpoint.tcp("127.0.0.1", 0))
                .namespace(4096)
                .namespace(4096)
                .allowAnyHost()
                .threads(1);
        target = Target.start(managed ? options.manager(SELF.identity().nqn()) : options);
        first = target.namespaces().getFirst();
        second = target.namespaces().getLast();
        var manifests = Manifests.parse("""
                apiVersion: nvmeof.weft.io/v1alpha1
                kind: NvmeSubsystem
                metadata: {name: array}
                spec: {nqn: %s, ports: [{address: 127.0.0.1, port: %d}], accessControl: true}
                """.formatted(NQN, target.endpoint().port()), "the test");
        subsystem = manifests.list(NvmeSubsystem.class).getFirst();
        provisioning = new Provisioning(
                new Host(SELF, manifests, new ManifestMembership(manifests, SELF)),
                new FileLedger(folder.resolve("ledger")));
    }

    @AfterEach
    void stop() throws IOException {
        target.close();
    }

    @Test
    void anAttachmentHearsOnlyOfWhatTheTargetHasAlready() {
        assertThat(round(attachment("a", first), attachment("b", first))).isEmpty();
        assertThat(round(deleted(attachment("a", first)), attached(attachment("b", first))))
                .isEmpty();

        assertThat(heard).containsExactly("a: [a, b] []", "b: [a, b] []", "a: [b] []");
        assertThat(state().restricted()).isTrue();
    }

    @Test
    void theListsStayOutOfForceWhileAPodWouldLoseItsVolume() {
        VolumeAttachment unpermitted = attached(attachment("a", first));
        unpermitted.getMetadata().getAnnotations().clear();
        inUse.put(unpermitted, first);

        assertThat(round(unpermitted)).get().asString().contains("does not list node a");
        assertThat(state().restricted()).isFalse();
        assertThat(report).map(AccessReport::reason).contains(AccessReport.PENDING);

        inUse.clear();
        inUse.put(attached(attachment("a", first)), first);
        assertThat(round()).as("before the watch has brought the permit").isPresent();
        assertThat(state().restricted()).isFalse();

        assertThat(round(attached(attachment("a", first)))).isEmpty();
        assertThat(state().restricted()).isTrue();
        assertThat(report).contains(AccessReport.ENFORCED);
    }

    @Test
    void aVolumeWithoutAttachmentsLosesThisClustersHostsAndOneWithAnyLosesAllOthers() {
        round(attachment("a", first), attachment("foreign", first), attachment("foreign", second));

        round(attachment("b", second));

        assertThat(lists()).isEqualTo("[foreign] [b]");
    }

    @Test
    void twoSpellingsOfOneNamespaceShareItsList() {
        round(attachment("a", first), attachment("b", first.toString().replace("-", "")));

        assertThat(lists()).isEqualTo("[a, b] []");
    }

    @Test
    void aVolumeThatIsGoneIsReleasedButNotAttachedAndHoldsUpNoOther() {
        UUID gone = UUID.randomUUID();

        round(attachment("a", gone), deleted(attachment("b", gone)), attachment("c", second));

        assertThat(heard)
                .hasSize(3)
                .contains("a refused: subsystem array has no namespace " + gone, "c: [] [c]")
                .anyMatch(line -> line.startsWith("b: "));
    }

    @Test
    void aTargetThatIsAwayOrHasForgottenItsManagerGetsNothingAnsweredOrReleased() throws IOException {
        round(attachment("a", first));
        heard.clear();

        target.close();
        assertThat(round(deleted(attachment("a", first)), attachment("b", second)))
                .isPresent();
        start(false);
        assertThat(round(deleted(attachment("a", first)), attachment("b", second)))
                .get()
                .asString()
                .contains("--manager");

        assertThat(heard).hasSize(4).allMatch(line -> line.contains(" refused: "));
        assertThat(report).contains(AccessReport.ENFORCED);
    }

    @Test
    void everyNodeOfTheLargestClusterCanShareAVolume() {
        Set<Nqn> nodes = IntStream.range(0, 5000)
                .mapToObj(_ -> Nqn.of(UUID.randomUUID()))
                .collect(Collectors.toSet());

        provisioning.atGate(subsystem, gate -> {
            for (UUID volume : gate.read().hosts().keySet()) {
                gate.setHosts(volume, nodes);
            }
            return nodes;
        });

        assertThat(state().hosts()).isEqualTo(Map.of(first, nodes, second, nodes));
    }

    @Test
    void anAnswerIsNoNewsButADeletionIs() {
        Demand asked = demand(attachment("a", first));

        assertThat(demand(attached(attachment("a", first))).isNewsAfter(asked)).isFalse();
        assertThat(demand(deleted(attachment("a", first))).isNewsAfter(asked)).isTrue();
        assertThat(demand().isNewsAfter(demand(deleted(attachment("a", first)))))
                .isFalse();
        assertThat(demand(deleted(attachment("a", first))).isNewsAfter(demand()))
                .isTrue();
    }

    /// These are stored in the cluster, and never change.
    @Test
    void annotationsOfVersionOneAreRead() {
        VolumeAttachment attachment = attachment("a", first);
        attachment
                .getMetadata()
                .setAnnotations(Map.of("nvmeof.weft.io/permit", "v1 " + nqn("b") + " v1:" + second + ":" + NQN));
        subsystem.getMetadata().setAnnotations(Map.of("nvmeof.weft.io/access-control", "v1 Unsupported upgrade it"));

        assertThat(Permit.of(attachment)).contains(new Permit(nqn("b"), VolumeHandle.of(NQN, second.toString())));
        assertThat(AccessReport.of(subsystem)).contains(new AccessReport(AccessReport.UNSUPPORTED, "upgrade it"));
    }

    private Optional<String> round(VolumeAttachment... attachments) {
        subsystem
                .getMetadata()
                .setAnnotations(report.map(last -> Map.of(AccessReport.ANNOTATION, last.toString()))
                        .orElse(Map.of()));
        return new Round(demand(attachments), this).run(provisioning);
    }

    private Demand demand(VolumeAttachment... attachments) {
        return Demand.of(subsystem, Demand.permitted(List.of(attachments)));
    }

    private static VolumeAttachment attachment(String node, Object namespace) {
        VolumeAttachment attachment = new VolumeAttachmentBuilder()
                .withNewMetadata()
                .endMetadata()
                .withNewSpec()
                .withAttacher(WeftResource.GROUP)
                .withNodeName(node)
                .withNewSource()
                .endSource()
                .endSpec()
                .build();
        var permit = new Permit(nqn(node), VolumeHandle.of(NQN, namespace.toString()));
        attachment.setMetadata(new KubernetesSerialization().convertValue(permit.onto(attachment), ObjectMeta.class));
        attachment.getMetadata().setUid(node + namespace);
        return attachment;
    }

    private static VolumeAttachment attached(VolumeAttachment attachment) {
        return attachment.edit().withNewStatus().withAttached(true).endStatus().build();
    }

    private static VolumeAttachment deleted(VolumeAttachment attachment) {
        attachment.getMetadata().setDeletionTimestamp("2026-01-01T00:00:00Z");
        return attached(attachment);
    }

    private static Nqn nqn(String name) {
        return new Nqn("nqn.2026-01.com.example:" + name);
    }

    private Gate.State state() {
        return provisioning.atGate(subsystem, Gate::read);
    }

    private String lists() {
        Map<UUID, Set<Nqn>> hosts = state().hosts();
        return List.of(first, second).stream()
                .map(volume -> hosts.getOrDefault(volume, Set.of()).stream()
                        .map(host -> host.value().replaceFirst(".*:", ""))
                        .sorted()
                        .toList()
                        .toString())
                .collect(Collectors.joining(" "));
    }

    @Override
    public boolean settle(VolumeAttachment attachment) {
        return heard.add(attachment.getSpec().getNodeName() + ": " + lists());
    }

    @Override
    public void refuse(VolumeAttachment attachment, String why) {
        heard.add(attachment.getSpec().getNodeName() + " refused: " + why);
    }

    @Override
    public void report(NvmeSubsystem reported, Optional<AccessReport> next) {
        report = next;
    }

    @Override
    public Set<String> hosts() {
        return Set.of(nqn("a").value(), nqn("b").value(), nqn("c").value());
    }

    @Override
    public Map<VolumeAttachment, UUID> inUse(NvmeSubsystem asked) {
        return inUse;
    }
}
