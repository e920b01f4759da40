package io.weft.nvme.host;

import io.weft.nvme.Transport;
import io.weft.nvme.host.Tenure.Standing;
import io.weft.nvme.host.internal.Custodian.Past;
import io.weft.nvme.host.internal.Custodian.Verdict;
import io.weft.nvme.wire.Status;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/// The part of a [SessionState] that says which connections may carry one namespace's I/O.
///
/// A connection is admitted in one of two ways. If one that is admitted vouches for it, it only has to show that the
/// reservation is ours. If none is admitted, it has to pass a [Check], with all I/O held.
final class Admission {
    private static final Duration FIRST_RETRY = Duration.ofMillis(50);
    private static final int MAX_DOUBLINGS = 6;

    /// The best ANA state first, and within a state RDMA before TCP.
    private static final Comparator<NamespaceView> PREFERENCE = Comparator.comparing(NamespaceView::state)
            .thenComparing(view -> view.connection().endpoint.transport() != Transport.RDMA);

    final Namespace namespace;

    private final Actions actions;
    private final Writers writers;
    private final List<Member> admitted = new ArrayList<>();

    /// Those that have been asked for a report outside a check.
    private final List<Member> reporting = new ArrayList<>();

    private List<NamespaceView> routes = List.of();
    private @Nullable Check check;
    private @Nullable Member lastToChangeTarget;
    private @Nullable Step lastFailed;
    private int failures;
    private boolean resting;

    /// Null unless this host has seized the reservation.
    private @Nullable Standing standing;

    private OptionalLong unsafeShutdowns;

    /// Nothing has been written and nothing is to be recorded, so there is nothing to check.
    private boolean pristine;

    private boolean ended;

    /// Paths are up, and none shows the namespace. So it is with a target that has been told to keep this host out.
    private boolean hidden;

    private boolean askingWhyHidden;

    Admission(Namespace namespace, Past past, boolean pristine, Writers writers, Actions actions) {
        this.namespace = namespace;
        this.pristine = pristine;
        this.writers = writers;
        this.actions = actions;
        standing = past.reserved() ? Standing.HELD : null;
        unsafeShutdowns = past.unsafeShutdowns();
    }

    /// This host has seized the reservation, or is about to give it up.
    void reserved(boolean reserved) {
        standing = reserved ? Standing.HELD : null;
        if (reserved) {
            pristine = false;
            doubt();
        }
    }

    /// Nothing that was known of the target's cache holds any longer.
    void doubt() {
        admitted.clear();
        if (check != null) {
            check.spoiled = true;
        }
    }

    /// A member that stays up may be a gateway of its own, whose cache is not that of the one that failed. Where the
    /// log can tell, it is asked.
    void disturbed(Member member) {
        if ((admitted.contains(member) || (check != null && check.via.equals(member))) && namespace.log.keepsData()) {
            doubt();
        }
    }

    void refused() {
        if (standing != null) {
            fence("another took the reservation of namespace " + namespace.id());
        }
    }

    /// The namespace has failed or is closed. What a step was sending is then waited for like any write in doubt.
    void end() {
        if (check != null && check.isChangingTarget()) {
            actions.abort(check.via.connection, "a namespace was given up while it was being restored");
        }
        check = null;
        ended = true;
    }

    /// Tells a host that writes nothing that it has been fenced, or that the reservation is gone.
    void audit() {
        if (standing != null && !ended && reporting.isEmpty()) {
            admitted.stream().filter(this::isUsable).findFirst().ifPresent(this::requestReport);
        }
        if (hidden && !ended && !askingWhyHidden) {
            askingWhyHidden = true;
            actions.ask(namespace, finding -> {
                askingWhyHidden = false;
                if (finding == Finding.DENIED) {
                    denied();
                }
            });
        }
    }

    /// Starts whatever can be started, and brings the routes up to date.
    ///
    /// @param members oldest first
    void advance(List<Member> members) {
        hidden = !members.isEmpty()
                && members.stream()
                        .allMatch(member -> member.find(namespace.id()).isEmpty());
        admitted.removeIf(member -> !members.contains(member) || view(member).isEmpty());
        if (check != null
                && !check.isChangingTarget()
                && (check.spoiled || !members.contains(check.via) || !isUsable(check.via))) {
            check = null;
        }
        if (admitted.isEmpty()) {
            // Before a drain, which must find the queues without routes.
            route();
        }
        if (!ended && !writers.holdsAllIo()) {
            if (admitted.isEmpty()) {
                recover(members);
            }
            members.forEach(this::extendTo);
        }
        route();
    }

    private void recover(List<Member> members) {
        if (check == null && !resting && (lastToChangeTarget == null || !writers.isLost(lastToChangeTarget))) {
            List<Member> usable = members.stream().filter(this::isUsable).toList();
            if (pristine) {
                usable.forEach(this::admit);
            } else if (!usable.isEmpty()) {
                // An older one is likelier to be dead without knowing it. But one that fails must not block the rest.
                Member via = usable.reversed().get(failures % usable.size());
                check = new Check(via, standing != null, isNewCount(via));
            }
        }
        Check current = check;
        if (current != null && current.running().isEmpty()) {
            current.begin().ifPresentOrElse(step -> run(current, step), () -> admit(current.via));
        }
    }

    private void run(Check current, Step step) {
        if (step.changesTarget()) {
            lastToChangeTarget = current.via;
        }
        actions.run(step, namespace, view(current.via).orElseThrow(), finding -> {
            if (current.equals(check)) {
                finished(current, step, finding);
            }
        });
    }

    private void finished(Check current, Step step, Finding finding) {
        current.finished(step, finding);
        if (finding == Finding.FAILED) {
            check = null;
            lastFailed = step;
            resting = true;
            actions.after(backoff(), () -> resting = false);
        } else if (step == Step.REPORT) {
            reported(finding);
        } else if (finding == Finding.DENIED) {
            denied();
        } else if (finding == Finding.WRITES_NOT_KEPT && unsafeShutdowns.isPresent() && isNewCount(current.via)) {
            condemn(
                    Status.WRITE_FAULT,
                    "the target lost power before it had flushed acknowledged writes to namespace " + namespace.id()
                            + "; attach the volume anew and let its filesystem recover");
        }
    }

    private boolean isNewCount(Member member) {
        return member.connection.unsafeShutdowns.orElse(-1) > unsafeShutdowns.orElse(-1);
    }

    private void admit(Member member) {
        if (isNewCount(member)) {
            if (standing != null && unsafeShutdowns.isPresent()) {
                // Weft's target takes no group snapshot until this shows that no lost write is still to come.
                actions.flush(namespace);
            }
            unsafeShutdowns = member.connection.unsafeShutdowns;
        }
        admitted.add(member);
        check = null;
        lastFailed = null;
        failures = 0;
        pristine = false;
    }

    private void extendTo(Member member) {
        if (!admitted.contains(member) && !reporting.contains(member) && isUsable(member) && isVouchedFor(member)) {
            if (standing == null) {
                admitted.add(member);
            } else {
                requestReport(member);
            }
        }
    }

    private boolean isVouchedFor(Member member) {
        return admitted.stream().anyMatch(witness -> witness.vouchesFor(member));
    }

    private void requestReport(Member member) {
        reporting.add(member);
        actions.run(Step.REPORT, namespace, view(member).orElseThrow(), finding -> {
            if (finding == Finding.FAILED) {
                actions.after(backoff(), () -> reporting.remove(member));
                return;
            }
            reporting.remove(member);
            if (finding == Finding.TAKEN) {
                reported(finding);
            } else if (!admitted.contains(member)) {
                if (isVouchedFor(member)) {
                    admitted.add(member);
                }
            } else if (standing == Standing.HELD && finding != Finding.HELD) {
                doubt();
            }
        });
    }

    private Duration backoff() {
        return FIRST_RETRY.multipliedBy(1L << Math.min(failures++, MAX_DOUBLINGS));
    }

    private void reported(Finding finding) {
        if (finding == Finding.TAKEN) {
            refused();
        } else if (standing != null && standing != standingAfter(finding)) {
            standing = standingAfter(finding);
            actions.show(namespace, standing);
        }
    }

    private static Standing standingAfter(Finding report) {
        return report == Finding.HELD ? Standing.HELD : Standing.FORGOTTEN;
    }

    private void denied() {
        fence("the cluster has taken namespace " + namespace.id() + " away from it");
    }

    private void fence(String why) {
        condemn(Status.RESERVATION_CONFLICT, "this host was fenced: " + why);
    }

    private void condemn(Status status, String reason) {
        if (!ended) {
            end();
            admitted.clear();
            actions.condemn(namespace, new Verdict(status, reason));
        }
    }

    private void route() {
        var best = new ArrayList<NamespaceView>();
        for (Member member : writers.holdsAllIo() ? List.<Member>of() : admitted) {
            NamespaceView view = view(member).orElseThrow();
            int rank = best.isEmpty() ? 0 : PREFERENCE.compare(view, best.getFirst());
            if (rank < 0) {
                best.clear();
            }
            if (rank <= 0 && view.state().carriesIo()) {
                best.add(view);
            }
        }
        if (!best.equals(routes)) {
            routes = List.copyOf(best);
            actions.route(namespace, routes);
        }
    }

    /// Sends the routes again, for a change of policy.
    void repeatRoutes() {
        actions.route(namespace, routes);
    }

    private Optional<NamespaceView> view(Member member) {
        return member.find(namespace.id())
                .filter(view -> view.info().isUsable() && view.info().blockBytes() == namespace.blockBytes());
    }

    private boolean isUsable(Member member) {
        return view(member).filter(view -> view.state().carriesIo()).isPresent();
    }

    /// Whether `old` must stay for now: to vouch for its successor, and to carry the I/O until that may.
    boolean needs(Member old, Member successor) {
        return !ended && admitted.contains(old) && !admitted.contains(successor) && isUsable(successor);
    }

    boolean isChangingTargetThrough(Member member) {
        return check != null && check.isChangingTarget() && check.via.equals(member);
    }

    /// Whether there are no routes, and they are likely to come by themselves in a moment.
    boolean isAboutToRoute(List<Member> members) {
        return routes.isEmpty()
                && !ended
                && lastFailed == null
                && !isAsking()
                && (!writers.holdsAllIo() || writers.isResetting())
                && members.stream().anyMatch(this::isUsable);
    }

    private boolean isAsking() {
        return check != null && check.running().equals(Optional.of(Step.ASK));
    }

    /// Why there are no routes though a path is up.
    String obstacle(List<Member> members) {
        if (members.stream().noneMatch(this::isUsable)) {
            return "no path gives access to namespace " + namespace.id() + " with its known block size";
        }
        if (isAsking()) {
            return "the target cannot show that the volume is still this node's; waiting for Kubernetes to confirm it";
        }
        return lastFailed == Step.RESEND
                ? "the target lost writes and does not take them again; see to its disk"
                : "checking that the target has lost no write and that the volume is still this node's";
    }
}
