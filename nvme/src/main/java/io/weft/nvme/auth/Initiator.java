package io.weft.nvme.auth;

import io.weft.nvme.Nqn;
import io.weft.nvme.auth.Message.Answer;
import io.weft.nvme.auth.Message.Challenge;
import io.weft.nvme.auth.Message.Failure;
import io.weft.nvme.auth.Message.Negotiate;
import io.weft.nvme.auth.Message.Success1;
import io.weft.nvme.auth.Message.Success2;
import io.weft.nvme.auth.Refusal.Reason;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.TlsPsk;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.StatusException;
import java.io.EOFException;
import java.io.IOException;
import java.security.MessageDigest;
import java.util.Optional;

/// The host's side of one transaction, as blocking code.
public final class Initiator {
    /// Room for a challenge with the longest hash and the largest group.
    private static final int RECEIVE_BYTES = 2048;

    /// The queue that is being authenticated.
    public interface Queue {
        Reply call(Command command, byte[] data) throws IOException;
    }

    private final Queue queue;
    private final HostAuth auth;
    private final Nqn host;
    private final Nqn subsystem;
    private final int transaction = Nonce.RANDOM.nextInt(1, 0xffff);

    public Initiator(Queue queue, HostAuth auth, Nqn host, Nqn subsystem) {
        this.queue = queue;
        this.auth = auth;
        this.host = host;
        this.subsystem = subsystem;
    }

    /// Runs the transaction, and returns the PSK if its purpose is to generate one.
    ///
    /// @throws AuthenticationException if either side refuses the other
    public Optional<TlsPsk> run(Purpose purpose) throws IOException {
        try {
            return answer(purpose, negotiate(purpose));
        } catch (Refusal refusal) {
            var failure = new AuthenticationException(
                    "the controller of " + subsystem + " failed DH-HMAC-CHAP: " + refusal.getMessage());
            try {
                send(new Failure(Failure.FROM_HOST, refusal.reason.code));
            } catch (IOException alreadyGone) {
                failure.addSuppressed(alreadyGone);
            }
            throw failure;
        } catch (EOFException hungUp) {
            // On RDMA, Linux disconnects before its refusal has left.
            throw new IOException(
                    "the controller of %s disconnected during DH-HMAC-CHAP; check its settings for %s"
                            .formatted(subsystem, host),
                    hungUp);
        }
    }

    private Challenge negotiate(Purpose purpose) throws IOException, Refusal {
        var offer = new Negotiate(
                purpose, auth.algorithms().hashesFor(purpose), auth.algorithms().groupsFor(purpose));
        send(offer);
        Challenge challenge = receive(Challenge.class);
        Refusal.unless(offer.hashes().contains(challenge.hash()), Reason.HASH_UNUSABLE);
        Refusal.unless(offer.groups().contains(challenge.group()), Reason.GROUP_UNUSABLE);
        return challenge;
    }

    private Optional<TlsPsk> answer(Purpose purpose, Challenge challenge) throws IOException, Refusal {
        var share = new KeyShare(challenge.group());
        Optional<byte[]> sessionKey = share.sessionKey(challenge.hash(), challenge.publicValue());
        var transcript = new Transcript(transaction, purpose, challenge.hash(), sessionKey, host, subsystem);

        // Every discovery subsystem has the well-known name, so none can prove to own it (Base 8.3.4.2.1).
        Optional<DhchapSecret> expected = auth.keys().controller().filter(_ -> !subsystem.equals(Nqn.DISCOVERY));
        Nonce nonce = Nonce.next(challenge.hash());
        send(new Answer(
                transcript.hostResponse(auth.keys().host(), challenge.nonce()),
                expected.isPresent()
                        ? Optional.of(nonce)
                        : Optional.of(nonce.withoutRequest()).filter(_ -> purpose.generatesKey()),
                share.publicValue()));

        Success1 success = receiveVerdict();
        if (expected.isPresent()) {
            if (!MessageDigest.isEqual(transcript.controllerResponse(expected.get(), nonce), success.response())) {
                throw new Refusal(
                        Reason.FAILED, "it did not prove the controller's secret; check that secret on both sides");
            }
            send(new Success2());
        }
        return purpose.generatesKey()
                ? Optional.of(transcript.generatedPsk(challenge.nonce(), nonce))
                : Optional.empty();
    }

    /// Linux may hang up before its refusal is sent.
    private Success1 receiveVerdict() throws IOException, Refusal {
        try {
            return receive(Success1.class);
        } catch (AuthenticationException | StatusException e) {
            throw e;
        } catch (IOException e) {
            throw new IOException(e.getMessage() + " during DH-HMAC-CHAP; check its secret for " + host, e);
        }
    }

    private void send(Message message) throws IOException {
        byte[] bytes = message.encode(transaction);
        queue.call(AuthCommand.send(bytes.length), bytes);
    }

    private <T extends Message> T receive(Class<T> expected) throws IOException, Refusal {
        byte[] bytes = queue.call(AuthCommand.receive(RECEIVE_BYTES), new byte[RECEIVE_BYTES])
                .data();
        Message message = Message.decode(bytes);
        if (message instanceof Failure failure) {
            throw new AuthenticationException(
                    "the controller of %s refused DH-HMAC-CHAP from %s: %s; check its settings for this host"
                            .formatted(subsystem, host, Reason.describe(failure.explanation())));
        }
        Refusal.unless(expected.isInstance(message), Reason.INCORRECT_MESSAGE);
        Refusal.unless(Message.transactionOf(bytes) == transaction, Reason.INCORRECT_PAYLOAD);
        return expected.cast(message);
    }
}
