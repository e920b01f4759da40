package io.weft.e2e.cluster;

import static io.weft.e2e.cluster.Admin.json;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.weft.e2e.Result;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/// A cluster's objects, saved and restored the way that Velero does it. Velero itself is imitated.
record Backup(List<ObjectNode> objects) {
    /// Velero's order: some kinds first, and the others by the alphabet. Pods are left to their owners.
    private static final List<String> KINDS = List.of(
            "customresourcedefinitions,namespaces",
            "storageclasses,volumesnapshotclasses,persistentvolumes,persistentvolumeclaims,serviceaccounts,secrets,services",
            "clusterrolebindings,clusterroles,csidrivers,daemonsets,deployments,discoverycontrollers,nvmehosts,nvmesubsystems",
            "nvmevolumes,poddisruptionbudgets,resourcequotas,rolebindings,roles,statefulsets",
            "validatingadmissionpolicies,validatingadmissionpolicybindings,zones");

    static Backup of(Admin admin) {
        return new Backup(KINDS.stream()
                .flatMap(kinds -> json(admin.kubectl("get", kinds, "--all-namespaces", "--output=json"))
                        .get("items")
                        .valueStream())
                .map(object -> withoutItsPast((ObjectNode) object))
                .toList());
    }

    private static ObjectNode withoutItsPast(ObjectNode object) {
        object.remove("status");
        object.withObject("/metadata").retain("name", "namespace", "labels", "annotations", "finalizers");
        switch (object.get("kind").asText()) {
            case "PersistentVolume" -> object.withObject("/spec/claimRef").remove(List.of("uid", "resourceVersion"));
            case "PersistentVolumeClaim" ->
                object.withObject("/metadata/annotations")
                        .remove(List.of(
                                "pv.kubernetes.io/bind-completed",
                                "pv.kubernetes.io/bound-by-controller",
                                "volume.kubernetes.io/selected-node"));
            case "Service" -> object.withObject("/spec").remove(List.of("clusterIP", "clusterIPs"));
            default -> {}
        }
        return object;
    }

    /// What the cluster has already stays as it is.
    void restoreTo(Admin admin) {
        Map<Boolean, List<ObjectNode>> definitionsAndRest = objects.stream()
                .collect(Collectors.partitioningBy(
                        object -> object.get("kind").asText().equals("CustomResourceDefinition")));
        create(admin, definitionsAndRest.get(true));
        admin.waitFor("condition=Established", "customresourcedefinitions", "--all");
        create(admin, definitionsAndRest.get(false));
    }

    private static void create(Admin admin, List<ObjectNode> objects) {
        String stream = objects.stream().map(ObjectNode::toString).collect(Collectors.joining("\n"));
        Result result = admin.command("create", "--validate=false", "--filename=-")
                .input(stream)
                .run();
        assertThat(result.err().lines())
                .allMatch(line -> line.contains("already exists") || line.startsWith("Warning"));
    }
}
