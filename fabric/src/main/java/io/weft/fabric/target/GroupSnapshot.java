package io.weft.fabric.target;

import io.weft.fabric.core.internal.Lifetime;
import io.weft.fabric.state.internal.DiskWait;
import io.weft.fabric.state.internal.DiskWait.Step;
import io.weft.nvme.transport.Futures;
import io.weft.nvme.wire.NamespaceManagement.WeftOptions;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import io.weft.nvme.wire.internal.SnapshotGroup;
import io.weft.nvme.wire.internal.SnapshotGroup.Member;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/// Makes snapshots of several namespaces that agree with each other.
///
/// From before the first is cut until after the last, no host learns that a command of any source has ended. A write
/// that is in one snapshot was thus sent on the strength of commands that had ended before any was cut. Nothing has to
/// be drained, and the data is copied after the pause.
final class GroupSnapshot {
    /// Well within the 30 s after which hosts give a command up.
    private static final Duration LONGEST_PAUSE = Duration.ofSeconds(10);

    private final Namespaces namespaces;
    private final Lifetime lifetime;
    private final List<Copy> copies = new ArrayList<>();
    private final CompletableFuture<Void> paused = new CompletableFuture<>();
    private final CompletableFuture<Void> allCut = new CompletableFuture<>();

    private GroupSnapshot(Namespaces namespaces, Lifetime lifetime) {
        this.namespaces = namespaces;
        this.lifetime = lifetime;
    }

    /// Does nothing if all of them exist. A failure or a crash can leave some. Those are never added to, since that
    /// would mix two moments.
    static void take(SnapshotGroup group, Namespaces namespaces, Lifetime lifetime) throws IOException {
        var snapshot = new GroupSnapshot(namespaces, lifetime);
        // Two groups could otherwise each have a source in hand that the other waits for.
        try (var _ = namespaces.grouping.take(lifetime)) {
            int existing = namespaces.countFinished(
                    group.members().stream().map(Member::uuid).toList());
            if (existing == group.members().size()) {
                return;
            }
            if (existing > 0) {
                throw new StatusException(Status.INVALID_FIELD, "only some of the group's snapshots exist");
            }
            snapshot.cut(group.members(), snapshot.sourcesOf(group));
        }
        Futures.await(all(snapshot.copies.stream().map(copy -> copy.made)));
    }

    /// Refuses those that lack writes which their hosts were told had ended.
    private List<StoredNamespace> sourcesOf(SnapshotGroup group) throws IOException {
        var sources = new ArrayList<StoredNamespace>();
        for (Member member : group.members()) {
            StoredNamespace source = namespaces.require(member.source());
            if (namespaces.mayGetWritesAgain(source)) {
                throw new StatusException(
                        Status.NAMESPACE_NOT_READY,
                        "namespace " + source.nsid + " may lack writes that its host still has");
            }
            sources.add(source);
        }
        // It fails if the cache has dropped any, and leaves less for a reflink to write during the pause.
        lifetime.await(all(sources.stream().map(source -> source.image.flush())));
        return sources;
    }

    /// A failure reaches the caller through the copies, each of which has cleared up by then.
    private void cut(List<Member> members, List<StoredNamespace> sources) {
        members.forEach(member -> copies.add(new Copy(member)));
        var resumed = new CompletableFuture<Void>();
        try {
            Futures.await(all(copies.stream().map(copy -> copy.ready)));
            sources.forEach(source -> source.pauseUntil(resumed));
            paused.complete(null);
            if (!Futures.await(all(copies.stream().map(copy -> copy.taken))
                    .thenApply(_ -> true)
                    .completeOnTimeout(false, LONGEST_PAUSE.toMillis(), TimeUnit.MILLISECONDS))) {
                throw new StatusException(Status.COMMAND_INTERRUPTED, "the storage took too long to cut a snapshot");
            }
            allCut.complete(null);
        } catch (IOException | RuntimeException e) {
            paused.completeExceptionally(e);
            allCut.completeExceptionally(e);
        } finally {
            sources.forEach(StoredNamespace::endPause);
            resumed.complete(null);
        }
    }

    private static CompletableFuture<Void> all(Stream<CompletableFuture<?>> futures) {
        return CompletableFuture.allOf(futures.toArray(CompletableFuture[]::new));
    }

    /// One snapshot, which is made on a thread of its own.
    private final class Copy implements Moment {
        final CompletableFuture<Void> ready = new CompletableFuture<>();
        final CompletableFuture<Void> taken = new CompletableFuture<>();
        final CompletableFuture<?> made;

        Copy(Member member) {
            var options = new WeftOptions(member.uuid(), member.source(), true);
            made = DiskWait.submit(
                    () -> namespaces.create(member.blocks(), member.blockBytes(), options, this, lifetime));
            made.whenComplete((_, failure) -> {
                Throwable cause = failure != null ? failure : new IOException(member.uuid() + " was made meanwhile");
                ready.completeExceptionally(cause);
                taken.completeExceptionally(cause);
            });
        }

        @Override
        public void cut(Step step) throws IOException {
            ready.complete(null);
            Futures.await(paused);
            try {
                step.run();
            } catch (IOException e) {
                // Now, so that the pause does not last while this copy is cleared away.
                taken.completeExceptionally(e);
                throw e;
            }
            taken.complete(null);
            Futures.await(allCut);
        }
    }
}
