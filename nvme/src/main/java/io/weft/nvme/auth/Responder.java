package io.weft.nvme.auth;

import io.weft.nvme.Nqn;
import io.weft.nvme.auth.Message.Answer;
import io.weft.nvme.auth.Message.Challenge;
import io.weft.nvme.auth.Message.Failure;
import io.weft.nvme.auth.Message.Negotiate;
import io.weft.nvme.auth.Message.Success1;
import io.weft.nvme.auth.Message.Success2;
import io.weft.nvme.auth.Refusal.Reason;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.PskIdentity;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.security.MessageDigest;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/// The controller's side of one queue, through its first transaction and any later ones. Safe for any thread. A step
/// can take milliseconds of arithmetic, so keep it off event loops.
public final class Responder {
    /// What the queue may do.
    public enum Standing {
        /// Only authenticate.
        UNPROVEN,
        /// Anything. It keeps this standing while it authenticates again.
        ADMITTED,
        /// It has generated a PSK, and is to come back with TLS.
        KEYED,
        /// Only fetch the failure message.
        REFUSED
    }

    /// Where a transaction stands: what the host sends next, once it has received any message that is waiting.
    private sealed interface Step {}

    private record Idle() implements Step {}

    private record Challenged(Purpose purpose, Challenge challenge, KeyShare share) implements Step {}

    private record Verified(DhchapKeys keys, Optional<TlsPsk> psk, boolean twoWay) implements Step {}

    private final ControllerAuth auth;
    private final Nqn host;
    private final Nqn subsystem;
    private final boolean admin;
    private final boolean secure;
    private final int requirement;

    private volatile Standing standing;
    private volatile String refusal = "";
    private volatile @Nullable DhchapKeys proven;
    private volatile Optional<PskIdentity> generatedIdentity;
    private Step step = new Idle();
    private @Nullable Message waiting;
    private int transaction;

    Responder(
            ControllerAuth auth,
            Connect connect,
            Optional<PskIdentity> channel,
            int requirement,
            @Nullable DhchapKeys proven) {
        this.auth = auth;
        this.requirement = requirement;
        this.proven = proven;
        host = connect.host().nqn();
        subsystem = connect.subsystem();
        admin = connect.queueId() == 0;
        secure = channel.isPresent();
        generatedIdentity = channel.filter(PskIdentity::generated);
        standing = requirement == 0 ? Standing.ADMITTED : Standing.UNPROVEN;
    }

    /// The AUTHREQ field of the Connect response.
    public int requirement() {
        return requirement;
    }

    public Standing standing() {
        return standing;
    }

    /// Why the standing is [Standing#REFUSED].
    public String refusal() {
        return refusal;
    }

    /// Whether the host has proved a secret: here, or for an admin queue in generating its TLS key.
    public boolean hasProof() {
        return proven != null;
    }

    /// The generated key that secures the queue, or the last one that was generated on it.
    public Optional<PskIdentity> generatedKey() {
        return generatedIdentity;
    }

    /// False if the secret that the host last proved has been retired.
    public boolean stillAccepts() {
        DhchapKeys keys = proven;
        return keys == null || auth.stillAccepts(host, keys);
    }

    /// Whether the host owes another command.
    public synchronized boolean isInTransaction() {
        return waiting != null || !(step instanceof Idle);
    }

    /// Forgets the transaction in progress. Commands that would continue it get Command Sequence Error.
    public synchronized void expire() {
        step = new Idle();
        waiting = null;
    }

    /// Executes an [AuthCommand].
    public synchronized Reply execute(Command command, byte[] data) throws StatusException {
        AuthCommand.check(command, data.length);
        if (!AuthCommand.isSend(command)) {
            return Reply.of(deliver(data.length));
        }
        if (standing == Standing.REFUSED || standing == Standing.KEYED) {
            throw new StatusException(Status.OPERATION_DENIED, "this queue's authentication is over");
        }
        try {
            accept(data);
        } catch (Refusal e) {
            refuse(String.valueOf(e.getMessage()));
            waiting = new Failure(Failure.FROM_CONTROLLER, e.reason.code);
        }
        return Reply.EMPTY;
    }

    private byte[] deliver(int room) throws StatusException {
        if (waiting == null) {
            throw new StatusException(Status.COMMAND_SEQUENCE_ERROR, "no message is waiting");
        }
        byte[] message = waiting.encode(transaction);
        if (message.length > room) {
            throw new StatusException(Status.INVALID_FIELD, "the message needs " + message.length + " bytes");
        }
        waiting = null;
        if (step instanceof Verified verified && !verified.twoWay) {
            conclude(verified);
        }
        return message;
    }

    private void accept(byte[] data) throws Refusal, StatusException {
        int expected = transaction;
        transaction = Message.transactionOf(data);
        Message message = Message.decode(data);
        if (message instanceof Negotiate offer) {
            challenge(offer);
            return;
        }
        if (!isInTransaction()) {
            throw new StatusException(Status.COMMAND_SEQUENCE_ERROR, "no transaction is in progress");
        }
        Refusal.unless(transaction == expected, Reason.INCORRECT_PAYLOAD);
        if (message instanceof Failure failure) {
            refuse("the host gave up: " + Reason.describe(failure.explanation()));
        } else if (waiting == null && message instanceof Answer answer && step instanceof Challenged challenged) {
            verify(challenged, answer);
        } else if (waiting == null && message instanceof Success2 && step instanceof Verified verified) {
            conclude(verified);
        } else {
            throw new Refusal(Reason.INCORRECT_MESSAGE);
        }
    }

    private void challenge(Negotiate offer) throws Refusal {
        Purpose purpose = offer.purpose();
        Refusal.unless(permits(purpose), Reason.CONCATENATION_MISMATCH);
        Hash hash = choose(auth.algorithms.hashesFor(purpose), offer.hashes(), Reason.HASH_UNUSABLE);
        DhGroup group = choose(auth.algorithms.groupsFor(purpose), offer.groups(), Reason.GROUP_UNUSABLE);
        var share = new KeyShare(group);
        var challenge = new Challenge(hash, group, Nonce.next(hash), share.publicValue());
        step = new Challenged(purpose, challenge, share);
        waiting = challenge;
    }

    private boolean permits(Purpose purpose) {
        return switch (purpose) {
            case AUTHENTICATE -> requirement != AuthCommand.REQUIRES_CONCATENATION;
            case NEW_TLS_PSK -> admin && !secure && auth.offersTls;
            case REPLACE_TLS_PSK -> admin && generatedIdentity.isPresent();
        };
    }

    private static <T> T choose(List<T> ours, List<T> theirs, Reason otherwise) throws Refusal {
        return ours.stream().filter(theirs::contains).findFirst().orElseThrow(() -> new Refusal(otherwise));
    }

    /// During a rotation a host has two lines of keys, and its response shows which it uses.
    private void verify(Challenged sent, Answer answer) throws Refusal {
        Hash hash = sent.challenge.hash();
        Nonce ours = sent.challenge.nonce();
        Refusal.unless(answer.response().length == hash.length(), Reason.INCORRECT_PAYLOAD);
        Refusal.unless(answer.nonce().isPresent() || !sent.purpose.generatesKey(), Reason.INCORRECT_PAYLOAD);
        Refusal.unless(
                answer.nonce()
                        .filter(theirs -> MessageDigest.isEqual(theirs.value(), ours.value()))
                        .isEmpty(),
                Reason.FAILED);
        Optional<byte[]> sessionKey = sent.share.sessionKey(hash, answer.publicValue());
        var transcript = new Transcript(transaction, sent.purpose, hash, sessionKey, host, subsystem);
        DhchapKeys keys = auth.keys.dhchapKeys(host).stream()
                .filter(line -> MessageDigest.isEqual(transcript.hostResponse(line.host(), ours), answer.response()))
                .findFirst()
                .orElseThrow(() -> new Refusal(Reason.FAILED, "its secret is not one of ours for that host"));

        Optional<Nonce> request = answer.nonce().filter(Nonce::requestsResponse);
        byte[] response = new byte[0];
        if (request.isPresent()) {
            DhchapSecret secret = keys.controller()
                    .orElseThrow(
                            () -> new Refusal(Reason.FAILED, "it asks for a controller's secret, and we have none"));
            response = transcript.controllerResponse(secret, request.get());
        }
        Optional<TlsPsk> psk = answer.nonce()
                .filter(_ -> sent.purpose.generatesKey())
                .map(theirs -> transcript.generatedPsk(ours, theirs));
        step = new Verified(keys, psk, request.isPresent());
        waiting = new Success1(hash.length(), response);
    }

    private void conclude(Verified verified) {
        step = new Idle();
        proven = verified.keys;
        if (!stillAccepts()) {
            refuse("its secret was retired during the transaction");
            return;
        }
        verified.psk.ifPresent(psk -> {
            auth.generated.add(psk, verified.keys);
            generatedIdentity.ifPresent(auth.generated::remove);
            generatedIdentity = Optional.of(psk.identity());
        });
        standing = verified.psk.isPresent() && !secure ? Standing.KEYED : Standing.ADMITTED;
    }

    private void refuse(String reason) {
        expire();
        refusal = reason;
        standing = Standing.REFUSED;
    }
}
