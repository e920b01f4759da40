package io.weft.cli;

import io.fabric8.kubernetes.client.KubernetesClientException;
import io.weft.doctor.ClusterView;
import io.weft.doctor.Doctor;
import io.weft.doctor.Finding;
import io.weft.doctor.Finding.Result;
import io.weft.doctor.MachineChecks;
import io.weft.doctor.RdmaChecks;
import io.weft.doctor.internal.EncryptionCheck;
import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/// `weft doctor`.
@Command(
        name = "doctor",
        description = {
            "Find out what keeps volumes from working, and what to do about it.",
            "It examines the cluster, or with --state-dir the node that it runs on; without a cluster, this machine's"
                    + " kernel; with --spdk, a storage server for 'weft agent'."
                    + " The exit status is 1 if a check fails."
        })
final class DoctorCommand implements Callable<Integer> {
    @Option(names = "--node", paramLabel = "NAME", description = "Say which subsystems this node sees, and why not.")
    private @Nullable String node;

    @Option(names = "--subsystem", paramLabel = "NAME", description = "Ask about this NvmeSubsystem.")
    private @Nullable String subsystem;

    @Option(
            names = "--state-dir",
            paramLabel = "DIR",
            description = "Examine the node whose state is here: its kernel, its engine, and each path with its keys.")
    private @Nullable Path stateDirectory;

    @Mixin
    private StorageServerFlags serverFlags;

    @Mixin
    private Output output;

    @Override
    public Integer call() throws IOException {
        if (node != null && stateDirectory != null) {
            throw new BadInputException("--state-dir examines the node that it is on; leave out --node");
        }
        List<Finding> findings = examine();
        output.print(findings, () -> table(findings));
        return status(findings);
    }

    static int status(List<Finding> findings) {
        return findings.stream().anyMatch(finding -> finding.result() == Result.FAILURE)
                ? ExitCode.SOFTWARE
                : ExitCode.OK;
    }

    private List<Finding> examine() throws IOException {
        if (serverFlags.areGiven()) {
            return serverFlags.server().examine().stream()
                    .map(check -> new Finding(Result.valueOf(check.verdict().name()), check.subject(), check.detail()))
                    .toList();
        }
        boolean needsCluster = node != null || subsystem != null;
        Optional<ClusterView> configured = needsCluster ? Optional.of(StatusCommand.cluster()) : ClusterView.open();
        var findings = new ArrayList<Finding>();
        if (stateDirectory != null || configured.isEmpty()) {
            findings.addAll(MachineChecks.ofThisMachine().findings());
            findings.add(EncryptionCheck.ofThisMachine());
            findings.addAll(RdmaChecks.ofThisMachine().findings());
        }
        if (stateDirectory != null) {
            findings.addAll(Doctor.examineEngine(stateDirectory));
        }
        if (configured.isEmpty()) {
            findings.add(new Finding(Result.WARNING, "cluster", "none is configured; set KUBECONFIG to examine one"));
            return findings;
        }
        try (ClusterView cluster = configured.get()) {
            var doctor = new Doctor(cluster, Optional.ofNullable(subsystem));
            findings.addAll(
                    stateDirectory == null
                            ? doctor.examineCluster(Optional.ofNullable(node))
                            : doctor.examinePaths(stateDirectory));
        } catch (KubernetesClientException e) {
            findings.add(new Finding(Result.FAILURE, "cluster", String.valueOf(e.getMessage())));
        }
        return findings;
    }

    static String table(List<Finding> findings) {
        return Output.table(
                List.of("RESULT", "SUBJECT", "DETAIL"),
                findings.stream()
                        .map(finding -> List.of(
                                finding.result().name().toLowerCase(Locale.ROOT), finding.subject(), finding.detail()))
                        .toList());
    }
}
