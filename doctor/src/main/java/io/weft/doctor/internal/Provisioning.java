package io.weft.doctor.internal;

import static io.weft.doctor.internal.Words.count;
import static io.weft.doctor.internal.Words.list;
import static io.weft.doctor.internal.Words.ok;
import static io.weft.doctor.internal.Words.warning;

import com.fasterxml.jackson.annotation.JsonProperty;
import io.weft.doctor.Finding;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.NamespaceInfo;
import java.util.ArrayList;
import java.util.List;

/// Where volumes come from.
///
/// @param mayCreate whether this host may create namespaces
/// @param pool the namespaces that a pool could list, if it takes one
/// @param unfit the NSIDs of those that it could not
record Provisioning(Method method, boolean mayCreate, List<Sample> pool, List<Integer> unfit) {
    /// What an NvmeSubsystem can list.
    private static final int MAX_POOL = 4096;

    enum Method {
        @JsonProperty("weft-target")
        WEFT_TARGET,
        @JsonProperty("namespace-management")
        NAMESPACE_MANAGEMENT,
        @JsonProperty("pool")
        POOL
    }

    static Provisioning of(NamespaceAdmin admin, Inventory namespaces) {
        if (admin.isWeftTarget() || admin.canManage()) {
            Method method = admin.isWeftTarget() ? Method.WEFT_TARGET : Method.NAMESPACE_MANAGEMENT;
            return new Provisioning(method, admin.canManage(), List.of(), List.of());
        }
        var pool = new ArrayList<Sample>();
        var unfit = new ArrayList<Integer>();
        for (NamespaceInfo info : namespaces.all()) {
            if (namespaces.flawOf(info).isPresent() || info.details().isWriteProtected()) {
                unfit.add(info.nsid());
            } else if (pool.size() < MAX_POOL) {
                pool.add(Sample.of(info));
            }
        }
        return new Provisioning(Method.POOL, false, pool, unfit);
    }

    List<Finding> findings() {
        var findings = new ArrayList<>(List.of(summary()));
        if (!unfit.isEmpty()) {
            findings.add(warning(
                    "provisioning",
                    "left out of the pool, for metadata, write protection or no UUID of its own: " + list(unfit)));
        }
        return findings;
    }

    private Finding summary() {
        String subject = "provisioning";
        return switch (method) {
            case WEFT_TARGET ->
                mayCreate
                        ? ok(subject, "Weft creates, grows, snapshots and clones volumes")
                        : warning(
                                subject, "this host may not create volumes; the CSI controller's must be a --manager");
            case NAMESPACE_MANAGEMENT ->
                ok(subject, "Weft creates and deletes volumes; you grow them on the target; no snapshots");
            case POOL ->
                pool.isEmpty()
                        ? warning(subject, "Weft cannot create namespaces here; make some, and run this again")
                        : ok(
                                subject,
                                "from a pool of " + count(pool.size(), "namespace")
                                        + "; you make and grow them on the target; no snapshots");
        };
    }
}
