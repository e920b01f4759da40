package io.weft.fabric.target;

import static io.weft.fabric.target.Bench.ALPHA;
import static io.weft.fabric.target.Bench.BETA;
import static io.weft.fabric.target.Bench.MIB;
import static io.weft.fabric.target.Bench.PATIENCE;
import static io.weft.fabric.target.Bench.options;
import static io.weft.fabric.target.Bench.random;
import static io.weft.nvme.wire.ReservationType.EXCLUSIVE_ACCESS;
import static io.weft.nvme.wire.ReservationType.WRITE_EXCLUSIVE;
import static io.weft.nvme.wire.ReservationType.WRITE_EXCLUSIVE_ALL_REGISTRANTS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.HostIdentity;
import io.weft.nvme.host.Namespace;
import io.weft.nvme.host.NamespaceAdmin;
import io.weft.nvme.host.SessionOptions;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.ReservationType;
import io.weft.nvme.wire.StatusException;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ReservationTest {
    private static final HostIdentity HOLDER = ALPHA.host();
    private static final HostIdentity REGISTRANT = BETA.host();
    private static final HostIdentity OUTSIDER = Bench.host("gamma").host();
    private static final String CONFLICT = "Reservation Conflict";

    /// The holder's key is 1 and the other registrant's is 2.
    private static Reservation reserved(ReservationType type) throws StatusException {
        return Reservation.NONE
                .after(HOLDER, ReservationCommand.of(Action.REGISTER, 0, 1))
                .after(REGISTRANT, ReservationCommand.of(Action.REGISTER, 0, 2))
                .after(HOLDER, ReservationCommand.of(Action.ACQUIRE, 1, 0).withType(type));
    }

    @ParameterizedTest
    @CsvSource({
        "WRITE_EXCLUSIVE,                   rw r- r-",
        "EXCLUSIVE_ACCESS,                  rw -- --",
        "WRITE_EXCLUSIVE_REGISTRANTS_ONLY,  rw rw r-",
        "EXCLUSIVE_ACCESS_REGISTRANTS_ONLY, rw rw --",
        "WRITE_EXCLUSIVE_ALL_REGISTRANTS,   rw rw r-",
        "EXCLUSIVE_ACCESS_ALL_REGISTRANTS,  rw rw --"
    })
    void holderRegistrantAndOutsiderHaveTheRightsOfTheConflictTable(ReservationType type, String rights)
            throws Exception {
        Reservation state = reserved(type);

        assertThat(Stream.of(HOLDER, REGISTRANT, OUTSIDER)
                        .map(host -> (state.allowsRead(host) ? "r" : "-") + (state.allowsWrite(host) ? "w" : "-"))
                        .collect(Collectors.joining(" ")))
                .isEqualTo(rights);
    }

    @Test
    void theHoldersIdentifierUnderAnotherNameGivesNoRights() throws Exception {
        assertThat(reserved(WRITE_EXCLUSIVE).allowsWrite(new HostIdentity(OUTSIDER.nqn(), HOLDER.id())))
                .isFalse();
    }

    @ParameterizedTest
    @CsvSource({
        "REGISTER, 0, 3, Reservation Conflict",
        "UNREGISTER, 9, 0, Reservation Conflict",
        "ACQUIRE, 2, 0, Reservation Conflict",
        "PREEMPT, 9, 1, Reservation Conflict",
        "PREEMPT, 2, 9, Reservation Conflict",
        "PREEMPT, 2, 0, Invalid Field",
        "CLEAR, 1, 0, Reservation Conflict"
    })
    void aRegistrantWithTheWrongKeysIsRefused(Action action, long key, long otherKey, String status) throws Exception {
        Reservation state = reserved(WRITE_EXCLUSIVE);

        assertThatThrownBy(() -> state.after(
                        REGISTRANT, ReservationCommand.of(action, key, otherKey).withType(WRITE_EXCLUSIVE)))
                .hasMessageContaining(status);
    }

    @Test
    void onlyTheHolderReleasesAndOnlyWithTheRightType() throws Exception {
        Reservation state = reserved(WRITE_EXCLUSIVE);
        ReservationCommand release = ReservationCommand.of(Action.RELEASE, 1, 0);

        assertThat(state.after(
                        REGISTRANT, ReservationCommand.of(Action.RELEASE, 2, 0).withType(WRITE_EXCLUSIVE)))
                .isEqualTo(state);
        assertThatThrownBy(() -> state.after(HOLDER, release.withType(EXCLUSIVE_ACCESS)))
                .hasMessageContaining("Invalid Field");
        assertThat(state.after(HOLDER, release.withType(WRITE_EXCLUSIVE)).allowsWrite(OUTSIDER))
                .isTrue();
    }

    @Test
    void aReservationOfAllRegistrantsLastsUntilTheLastLeavesOrOnePreemptsWithKeyZero() throws Exception {
        Reservation all = reserved(WRITE_EXCLUSIVE_ALL_REGISTRANTS);
        Reservation one = all.after(HOLDER, ReservationCommand.of(Action.UNREGISTER, 1, 0));

        assertThat(one.allowsWrite(HOLDER)).isFalse();
        assertThat(one.after(REGISTRANT, ReservationCommand.of(Action.UNREGISTER, 2, 0))
                        .type())
                .isNull();
        Reservation taken = all.after(
                REGISTRANT, ReservationCommand.of(Action.PREEMPT, 2, 0).withType(EXCLUSIVE_ACCESS));
        assertThat(taken.keys()).containsOnlyKeys(REGISTRANT);
        assertThat(taken.holder()).isEqualTo(REGISTRANT);
    }

    @Test
    void aDisplacedWriterStaysFencedThroughReconnectsAndATargetRestart(@TempDir Path directory) throws Exception {
        try (var bench = new Bench()) {
            Target first = bench.target(options(directory).namespace(MIB));
            UUID id = first.namespaces().getFirst();
            Proxy proxy = bench.own(new Proxy(first.endpoint()));
            Namespace old = bench.session(SessionOptions.of(List.of(proxy.endpoint()), ALPHA))
                    .open(id, false);
            Namespace next = bench.session(SessionOptions.of(List.of(proxy.endpoint()), BETA))
                    .open(id, false);
            old.fence().seize();
            old.fence().seize();
            assertThatThrownBy(() -> next.blocking(PATIENCE).write(0, random(4096, 1)))
                    .hasMessageContaining(CONFLICT);

            next.fence().seize();
            first.close();
            Target second = bench.target(options(directory));
            proxy.target = second.endpoint();

            next.blocking(PATIENCE).write(0, random(4096, 2));
            assertThatThrownBy(() -> old.blocking(PATIENCE).write(0, random(4096, 3)))
                    .hasMessageContaining(CONFLICT);
            assertThatThrownBy(() -> old.blocking(PATIENCE).deallocate(0, 4096)).hasMessageContaining(CONFLICT);
            assertThat(old.blocking(PATIENCE).read(0, 4096)).isEqualTo(random(4096, 2));
            old.fence().release();
            assertThat(next.fence().isHeld()).isTrue();

            var admin = new NamespaceAdmin(bench.controller(second, ALPHA));
            assertThatThrownBy(() -> admin.delete(1)).hasMessageContaining(CONFLICT);
            old.fence().clear();
            admin.delete(1);
        }
    }
}
