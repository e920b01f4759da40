package io.weft.fabric.target;

import io.weft.fabric.ceph.internal.CephOptions;
import io.weft.fabric.ddc.RegistrationOptions;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.tls.ControllerTls;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/// How to run a [Target]. By default it admits only hosts that have a key of their own.
public final class TargetOptions {
    private static final int MAX_THREADS = 256;

    final Nqn nqn;

    /// It has one of these two.
    final @Nullable Path stateDirectory;

    final @Nullable CephOptions ceph;

    final ControllerTls tls;
    final List<Endpoint> ports = new ArrayList<>();
    final List<Long> initialNamespaces = new ArrayList<>();
    final Set<Nqn> hosts = new HashSet<>();
    final Set<Nqn> managers = new HashSet<>();
    boolean anyHost;
    RegistrationOptions registration = RegistrationOptions.NONE;
    int blockBytes = 4096;
    int threads = Math.min(Runtime.getRuntime().availableProcessors(), 8);
    OptionalLong capacityBytes = OptionalLong.empty();

    public TargetOptions(Nqn nqn, Path stateDirectory, ControllerTls tls) {
        this(nqn, stateDirectory, null, tls);
    }

    /// For a target that keeps everything in Ceph. It is for Weft's own use.
    public static TargetOptions inCeph(Nqn nqn, CephOptions ceph, ControllerTls tls) {
        return new TargetOptions(nqn, null, ceph, tls);
    }

    private TargetOptions(Nqn nqn, @Nullable Path stateDirectory, @Nullable CephOptions ceph, ControllerTls tls) {
        if (nqn.equals(Nqn.DISCOVERY)) {
            throw new BadInputException(nqn + " is the name of discovery; give the subsystem one of its own");
        }
        this.nqn = nqn;
        this.stateDirectory = stateDirectory;
        this.ceph = ceph;
        this.tls = tls;
    }

    /// Adds a port. With more than one, the target reports ANA states.
    public TargetOptions listen(Endpoint endpoint) {
        ports.add(endpoint);
        return this;
    }

    /// Adds a namespace that is made once, at the first start that names it. The position in the list identifies
    /// it.
    public TargetOptions namespace(long sizeBytes) {
        if (sizeBytes <= 0) {
            throw new BadInputException("a namespace cannot have " + sizeBytes + " bytes");
        }
        initialNamespaces.add(sizeBytes);
        return this;
    }

    /// The block size of the namespaces made by [#namespace].
    public TargetOptions blockBytes(int bytes) {
        if (!Namespaces.BLOCK_SIZES.contains(bytes)) {
            throw new BadInputException("the block size must be 512 or 4096, not " + bytes);
        }
        blockBytes = bytes;
        return this;
    }

    public TargetOptions allowHost(Nqn host) {
        hosts.add(host);
        return this;
    }

    public TargetOptions allowAnyHost() {
        anyHost = true;
        return this;
    }

    /// Admits a host, and lets it manage namespaces. While there is no manager, every admitted host may.
    public TargetOptions manager(Nqn host) {
        managers.add(host);
        return allowHost(host);
    }

    /// The limit on the sizes of all namespaces together. By default it is what they take at the start, and what
    /// is free on the state directory's filesystem.
    public TargetOptions capacity(long bytes) {
        capacityBytes = OptionalLong.of(bytes);
        return this;
    }

    public TargetOptions registration(RegistrationOptions value) {
        registration = value;
        return this;
    }

    public TargetOptions threads(int count) {
        if (count < 1 || count > MAX_THREADS) {
            throw new BadInputException("the number of threads must be from 1 to " + MAX_THREADS + ", not " + count);
        }
        threads = count;
        return this;
    }
}
