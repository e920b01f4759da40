package io.weft.nvme.discovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class SurveyTest {
    @Test
    void followsReferralsToEightLevels() throws IOException {
        Survey survey = Survey.from(at(1), Nqn.DISCOVERY, (endpoint, _) -> referringTo(endpoint.port() + 1));
        assertThat(survey.logs().keySet()).extracting(Endpoint::port).containsExactly(1, 2, 3, 4, 5, 6, 7, 8, 9);
        assertThat(survey.unread()).containsExactly(entry(at(10), "it is more than 8 referrals away"));
    }

    @Test
    void visitsEachControllerOfALoopOnce() throws IOException {
        var visits = new ArrayList<Integer>();
        Survey survey = Survey.from(at(1), Nqn.DISCOVERY, (endpoint, _) -> {
            visits.add(endpoint.port());
            return referringTo(1, 2, 3);
        });
        assertThat(visits).containsExactly(1, 2, 3);
        assertThat(survey.unread()).isEmpty();
    }

    @Test
    void anUnreachableReferralIsNamedAndTheOthersAreRead() throws IOException {
        Survey survey = Survey.from(at(1), Nqn.DISCOVERY, (endpoint, _) -> {
            if (endpoint.port() == 2) {
                throw new IOException("refused");
            }
            return referringTo(2, 3);
        });
        assertThat(survey.logs()).containsOnlyKeys(at(1), at(3));
        assertThat(survey.unread()).containsExactly(entry(at(2), "refused"));
    }

    @Test
    void aFloodOfReferralsIsCutOff() throws IOException {
        Survey survey = Survey.from(
                at(1),
                Nqn.DISCOVERY,
                (endpoint, _) -> endpoint.port() == 1
                        ? referringTo(IntStream.range(2, 1000).toArray())
                        : referringTo());
        assertThat(survey.logs()).hasSize(Survey.MAX_CONTROLLERS);
    }

    private static Endpoint at(int port) {
        return Endpoint.tcp("192.0.2.1", port);
    }

    private static DiscoveryLog referringTo(int... ports) {
        return new DiscoveryLog(
                LogKind.SUBSYSTEMS,
                0,
                Set.of(),
                IntStream.of(ports)
                        .mapToObj(port -> DiscoveryEntry.port(DiscoveryEntry.REFERRAL, Nqn.DISCOVERY, at(port), 0))
                        .toList());
    }
}
