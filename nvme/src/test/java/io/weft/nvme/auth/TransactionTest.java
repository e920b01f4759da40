package io.weft.nvme.auth;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.Responder.Standing;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.keys.PskIdentity;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Reply;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/// Our two sides against each other, with a network in between that can change any message. That both follow the
/// specification is shown against Linux, in e2e.
class TransactionTest {
    private static final Nqn HOST = new Nqn("nqn.2026-01.com.example:host");
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:array");
    private static final DhchapKeys KEYS = DhchapKeys.twoWay(secret(), secret());
    private static final DhchapAlgorithms QUICK = only(DhGroup.NULL);

    private static final int NEGOTIATE = 0;
    private static final int CHALLENGE = 1;
    private static final int REPLY = 2;
    private static final int SUCCESS1 = 3;

    private ControllerAuth controller = controller(Demand.REQUIRED, KEYS);
    private final List<byte[]> wire = new ArrayList<>();
    private int tamperedMessage = -1;
    private UnaryOperator<byte[]> tamper = UnaryOperator.identity();

    private static DhchapSecret secret() {
        return DhchapSecret.generate(Hash.SHA256);
    }

    private static DhchapAlgorithms only(DhGroup group) {
        return new DhchapAlgorithms(List.of(Hash.values()), List.of(group));
    }

    private static ControllerAuth controller(Demand demand, DhchapKeys... keys) {
        return new ControllerAuth(KeySource.of(List.of(), List.of(keys)), demand, DhchapAlgorithms.ALL, true);
    }

    private Responder queue(int id, Optional<PskIdentity> channel) throws IOException {
        return controller.respondTo(
                new Connect(HostIdentity.of(HOST), SUBSYSTEM, 1, id, 32, Duration.ZERO, false), channel);
    }

    private Responder adminQueue() throws IOException {
        return queue(0, Optional.empty());
    }

    private byte[] carry(byte[] message) {
        wire.add(message);
        return wire.size() - 1 == tamperedMessage ? tamper.apply(message.clone()) : message;
    }

    private Optional<TlsPsk> run(Responder responder, HostAuth auth, Purpose purpose) throws IOException {
        wire.clear();
        Initiator.Queue queue = (command, data) -> {
            if (!AuthCommand.isSend(command)) {
                return Reply.of(carry(responder.execute(command, data).data()));
            }
            byte[] arrived = carry(data);
            return responder.execute(AuthCommand.send(arrived.length), arrived);
        };
        return new Initiator(queue, auth, HOST, SUBSYSTEM).run(purpose);
    }

    private void authenticate(Responder responder, DhchapKeys keys) throws IOException {
        run(responder, HostAuth.of(keys).withAlgorithms(QUICK), Purpose.AUTHENTICATE);
    }

    private void assertRefused(DhchapKeys keys, String cause) throws IOException {
        Responder responder = adminQueue();
        assertThatThrownBy(() -> authenticate(responder, keys))
                .isInstanceOf(AuthenticationException.class)
                .hasMessageContaining(cause);
        assertThat(responder.standing()).isEqualTo(Standing.REFUSED);
    }

    @ParameterizedTest
    @EnumSource
    void everyGroupAdmitsAHostWithTheSecret(DhGroup group) throws IOException {
        Responder responder = adminQueue();
        assertThat(responder.standing()).isEqualTo(Standing.UNPROVEN);
        run(responder, HostAuth.of(KEYS).withAlgorithms(only(group)), Purpose.AUTHENTICATE);
        assertThat(responder.standing()).isEqualTo(Standing.ADMITTED);
    }

    @Test
    void aWrongHostSecretIsRefused() throws IOException {
        assertRefused(DhchapKeys.oneWay(secret()), "refused DH-HMAC-CHAP from " + HOST);
    }

    @Test
    void aWrongControllerSecretIsRefused() throws IOException {
        assertRefused(DhchapKeys.twoWay(KEYS.host(), secret()), "did not prove the controller's secret");
    }

    @Test
    void aControllerWithoutItsOwnSecretCannotBeVerified() throws IOException {
        controller = controller(Demand.REQUIRED, DhchapKeys.oneWay(KEYS.host()));
        assertRefused(KEYS, "refused");
    }

    @Test
    void aControllerCannotSkipItsResponse() throws IOException {
        tamperedMessage = SUCCESS1;
        tamper = message -> set(message, Message.VALUE_IS_VALID, 0);
        assertRefused(KEYS, "did not prove");
    }

    @Test
    void aBoundSecretServesItsOwnHostAlone() throws IOException {
        authenticate(adminQueue(), KEYS.boundTo(HOST));
        assertRefused(KEYS.boundTo(new Nqn("nqn.2026-01.com.example:stolen")), "do not match");
    }

    @Test
    void eitherOfTwoGenerationsIsAcceptedAndAnsweredInKind() throws IOException {
        DhchapKeys next = DhchapKeys.twoWay(secret(), secret());
        controller = controller(Demand.KEYED, next, KEYS);
        Responder responder = adminQueue();
        authenticate(responder, KEYS);
        authenticate(responder, next);
        assertThat(responder.standing()).isEqualTo(Standing.ADMITTED);
    }

    @Test
    void aRecordedReplyIsWorthNothing() throws IOException {
        authenticate(adminQueue(), KEYS);
        byte[] recorded = wire.get(REPLY);
        tamperedMessage = REPLY;
        tamper = message -> {
            System.arraycopy(message, Message.TRANSACTION, recorded, Message.TRANSACTION, 2);
            return recorded;
        };
        assertRefused(KEYS, "do not match");
    }

    @Test
    void success2CannotStandInForTheReply() throws IOException {
        tamperedMessage = REPLY;
        tamper = message -> new Message.Success2().encode(Message.transactionOf(message));
        assertRefused(KEYS, "out of place");
    }

    @Test
    void aMessageCutAnywhereAdmitsNoOne() throws IOException {
        authenticate(adminQueue(), KEYS);
        List<Integer> lengths = wire.stream().map(message -> message.length).toList();
        for (tamperedMessage = NEGOTIATE; tamperedMessage <= SUCCESS1; tamperedMessage++) {
            // AUTH_Negotiate ends in padding.
            int needed = tamperedMessage == NEGOTIATE ? 43 : lengths.get(tamperedMessage);
            for (int length = 1; length < needed; length++) {
                int kept = length;
                tamper = message -> Arrays.copyOf(message, kept);
                assertRefused(KEYS, "malformed");
            }
        }
    }

    @Test
    void aHostRefusesAGroupThatItDidNotOffer() throws IOException {
        tamperedMessage = NEGOTIATE;
        tamper = message -> new Message.Negotiate(Purpose.AUTHENTICATE, QUICK.hashes(), QUICK.groups())
                .encode(Message.transactionOf(message));
        HostAuth strict = HostAuth.of(KEYS).withAlgorithms(only(DhGroup.FFDHE2048));
        assertThatThrownBy(() -> run(adminQueue(), strict, Purpose.AUTHENTICATE))
                .hasMessageContaining("no Diffie-Hellman group in common");
    }

    @Test
    void aPublicValueThatFixesTheSessionKeyIsRefused() {
        tamperedMessage = CHALLENGE;
        tamper = message -> {
            Arrays.fill(message, Message.HEADER_BYTES + Hash.SHA256.length(), message.length, (byte) 0);
            return set(message, message.length - 1, 1);
        };
        assertThatThrownBy(() -> run(adminQueue(), HostAuth.of(KEYS), Purpose.AUTHENTICATE))
                .hasMessageContaining("not in its group");
    }

    @Test
    void aGeneratedKeyServesUntilItIsReplaced() throws IOException {
        controller = controller(Demand.CONCAT, KEYS);
        Responder plain = adminQueue();
        TlsPsk first = run(plain, HostAuth.of(KEYS), Purpose.NEW_TLS_PSK).orElseThrow();
        assertThat(plain.standing()).isEqualTo(Standing.KEYED);
        assertThat(first.identity().toString()).startsWith("NVMe1G01 " + HOST + " " + SUBSYSTEM);
        assertThat(controller.generatedPsk(first.identity())).contains(first);

        Responder secure = queue(0, Optional.of(first.identity()));
        assertThat(secure.requirement()).isZero();
        TlsPsk second = run(secure, HostAuth.of(KEYS), Purpose.REPLACE_TLS_PSK).orElseThrow();
        assertThat(controller.generatedPsk(first.identity())).isEmpty();
        assertThat(controller.generatedPsk(second.identity())).contains(second);
        assertThat(secure.standing()).isEqualTo(Standing.ADMITTED);
    }

    @Test
    void keysAreGeneratedAndReplacedOnlyWhereTheSpecificationAllows() throws IOException {
        controller = controller(Demand.CONCAT, KEYS);
        HostAuth auth = HostAuth.of(KEYS);
        var generated = run(adminQueue(), auth, Purpose.NEW_TLS_PSK).map(TlsPsk::identity);
        var retained = Optional.of(PskIdentity.parse("NVMe0R01 " + HOST + " " + SUBSYSTEM));
        record Case(Responder queue, Purpose purpose) {}
        for (Case wrong : List.of(
                new Case(adminQueue(), Purpose.AUTHENTICATE),
                new Case(adminQueue(), Purpose.REPLACE_TLS_PSK),
                new Case(queue(1, Optional.empty()), Purpose.NEW_TLS_PSK),
                new Case(queue(0, generated), Purpose.NEW_TLS_PSK),
                new Case(queue(1, generated), Purpose.REPLACE_TLS_PSK),
                new Case(queue(0, retained), Purpose.REPLACE_TLS_PSK))) {
            assertThatThrownBy(() -> run(wrong.queue, auth, wrong.purpose)).hasMessageContaining("concatenation");
        }
    }

    private static byte[] set(byte[] message, int offset, int value) {
        message[offset] = (byte) value;
        return message;
    }
}
