package io.weft.nvme.host;

import io.weft.nvme.Endpoint;
import io.weft.nvme.host.internal.Custodian.Past;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/// The one owner of the answer to "may this connection carry I/O?". It has no I/O, thread or clock: events come in as
/// calls, one at a time and each followed by [#advance], and routes and work go out as [Actions]. Of connections and
/// namespaces it reads only what never changes.
final class SessionState {
    /// How soon a host that writes nothing learns that it has been fenced.
    private static final Duration ROUND = Duration.ofSeconds(5);

    final Writers writers;

    private final Actions actions;

    /// Oldest first.
    private final List<Member> members = new ArrayList<>();

    private final Map<Namespace, Admission> admissions = new LinkedHashMap<>();
    private List<Endpoint> paths = List.of();
    private long joined;

    SessionState(Actions actions) {
        this.actions = actions;
        writers = new Writers(actions);
    }

    void started(List<Writer> inherited) {
        inherited.forEach(writers::inherit);
        actions.after(ROUND, this::round);
    }

    private void round() {
        for (Admission admission : admissions.values()) {
            admission.audit();
            actions.tend(admission.namespace);
        }
        if (!paths.isEmpty()) {
            actions.after(ROUND, this::round);
        }
    }

    /// The paths or the policy have changed. A session that closes has no paths.
    void configured(List<Endpoint> wanted) {
        paths = wanted;
        members.forEach(member -> member.wanted &= wanted.contains(member.connection.endpoint));
        admissions.values().forEach(Admission::repeatRoutes);
    }

    /// A connection is ready, and the ledger knows of it.
    void connected(Connection connection, List<NamespaceView> views) {
        var newest = new Member(connection, ++joined, views);
        newest.wanted = paths.contains(connection.endpoint);
        members.add(newest);
        writers.add(connection);
        for (Member member : members) {
            actions.probe(member.connection, () -> member.outlived = Math.max(member.outlived, newest.serial));
        }
    }

    /// The namespaces or their ANA states have been read again.
    void scanned(Connection connection, List<NamespaceView> views) {
        member(connection).ifPresent(member -> {
            member.show(views);
            // One that was taken away and put back may have lost its cache.
            admissions.values().stream()
                    .filter(admission -> member.find(admission.namespace.id())
                            .map(NamespaceView::changed)
                            .orElse(true))
                    .forEach(admission -> admission.disturbed(member));
        });
    }

    void lost(Connection connection) {
        writers.lost(connection);
        member(connection).ifPresent(member -> {
            members.remove(member);
            admissions.values().forEach(admission -> admission.disturbed(member));
        });
    }

    /// The last queue of a connection is closed.
    void ended(Connection connection, boolean writesInDoubt) {
        lost(connection);
        writers.ended(connection, writesInDoubt);
    }

    /// @param pristine whether no one has written to it, or needs to know anything before someone does
    void opened(Namespace namespace, Past past, boolean pristine) {
        var admission = new Admission(namespace, past, pristine, writers, actions);
        admissions.put(namespace, admission);
        admission.repeatRoutes();
    }

    void closed(Namespace namespace) {
        of(namespace).ifPresent(Admission::end);
        admissions.remove(namespace);
    }

    /// Where events that concern one namespace go, for as long as it is open.
    Optional<Admission> of(Namespace namespace) {
        return Optional.ofNullable(admissions.get(namespace));
    }

    /// Does what the events so far call for.
    void advance() {
        List<Member> wanted = wanted();
        writers.advance(wanted);
        admissions.values().forEach(admission -> admission.advance(wanted));
        List<Member> spent = members.stream().filter(this::isSpent).toList();
        if (!spent.isEmpty()) {
            members.removeAll(spent);
            advance();
            spent.forEach(member -> actions.retire(member.connection));
        }
    }

    /// A connection is replaced make before break.
    private boolean isSpent(Member old) {
        return (!old.wanted || members.stream().anyMatch(member -> member.replaces(old) && canTakeOver(member, old)))
                && admissions.values().stream().noneMatch(admission -> admission.isChangingTargetThrough(old));
    }

    private boolean canTakeOver(Member successor, Member old) {
        return admissions.values().stream().noneMatch(admission -> admission.needs(old, successor));
    }

    List<Member> wanted() {
        return members.stream().filter(member -> member.wanted).toList();
    }

    List<Namespace> namespaces() {
        return List.copyOf(admissions.keySet());
    }

    boolean isAboutToRoute(Namespace namespace) {
        return of(namespace)
                .filter(admission -> admission.isAboutToRoute(wanted()))
                .isPresent();
    }

    /// Why a namespace has no routes though a path is up.
    String obstacle(Namespace namespace) {
        return writers.holdsAllIo()
                ? "waiting until the writes of an earlier process or connection can no longer land"
                : of(namespace).map(admission -> admission.obstacle(wanted())).orElse("the namespace is closed");
    }

    private Optional<Member> member(Connection connection) {
        return members.stream()
                .filter(member -> member.connection.equals(connection))
                .findAny();
    }
}
