package io.weft.e2e.fuzz;

import io.weft.nvme.HostIdentity;
import io.weft.nvme.Nqn;
import io.weft.nvme.auth.AuthenticationException;
import io.weft.nvme.auth.ControllerAuth;
import io.weft.nvme.auth.Demand;
import io.weft.nvme.auth.DhGroup;
import io.weft.nvme.auth.DhchapAlgorithms;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.auth.Initiator;
import io.weft.nvme.auth.Purpose;
import io.weft.nvme.auth.Responder;
import io.weft.nvme.auth.Responder.Standing;
import io.weft.nvme.keys.DhchapKeys;
import io.weft.nvme.keys.DhchapSecret;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Connect;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.StatusException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;

/// DH-HMAC-CHAP between our two sides, with the fuzzer in the middle. An input's first byte says who lacks which
/// secret. The rest edits the messages in turn: a change of length, a count, and that many bytes to XOR.
public final class AuthenticationFuzzer implements Initiator.Queue {
    private static final int WRONG_HOST = 1;
    private static final int WRONG_CONTROLLER = 2;
    private static final int ONE_WAY = 4;
    private static final int CONCATENATE = 8;
    private static final int LENGTH_DWORD = 11;

    private static final Nqn HOST = new Nqn("nqn.host");
    private static final Nqn SUBSYSTEM = new Nqn("nqn.subsystem");
    private static final DhchapKeys RIGHT = generate();
    private static final DhchapKeys WRONG = generate();
    private static final DhchapAlgorithms QUICK =
            new DhchapAlgorithms(List.of(Hash.values()), List.of(DhGroup.NULL, DhGroup.FFDHE2048));

    private final ByteBuffer edits;
    private final Responder controller;

    private AuthenticationFuzzer(ByteBuffer edits) throws StatusException {
        this.edits = edits;
        controller = new ControllerAuth(KeySource.of(List.of(), List.of(RIGHT)), Demand.REQUIRED, QUICK, true)
                .respondTo(
                        new Connect(HostIdentity.of(HOST), SUBSYSTEM, 1, 0, 32, Duration.ZERO, false),
                        Optional.empty());
    }

    static List<byte[]> seeds() {
        return IntStream.range(0, 2 * CONCATENATE)
                .mapToObj(flags -> Arrays.copyOf(new byte[] {(byte) flags}, 16))
                .toList();
    }

    public static void fuzzerTestOneInput(byte[] input) throws IOException {
        var fuzzer = new AuthenticationFuzzer(ByteBuffer.wrap(input));
        int flags = fuzzer.next();
        DhchapKeys own = (flags & WRONG_HOST) == 0 ? RIGHT : WRONG;
        DhchapKeys expected = (flags & WRONG_CONTROLLER) == 0 ? RIGHT : WRONG;
        var keys = new DhchapKeys(
                Optional.empty(), own.host(), expected.controller().filter(_ -> (flags & ONE_WAY) == 0));

        boolean satisfied =
                fuzzer.satisfies(keys, (flags & CONCATENATE) == 0 ? Purpose.AUTHENTICATE : Purpose.NEW_TLS_PSK);
        Standing standing = fuzzer.controller.standing();
        if (own.equals(WRONG) && (standing == Standing.ADMITTED || standing == Standing.KEYED)) {
            throw new AssertionError("a host without the secret got in");
        }
        if (satisfied && keys.controller().equals(WRONG.controller())) {
            throw new AssertionError("a controller without the secret was believed");
        }
    }

    private boolean satisfies(DhchapKeys keys, Purpose purpose) throws IOException {
        try {
            new Initiator(this, HostAuth.of(keys).withAlgorithms(QUICK), HOST, SUBSYSTEM).run(purpose);
            return true;
        } catch (AuthenticationException | StatusException refused) {
            return false;
        }
    }

    @Override
    public Reply call(Command command, byte[] data) throws IOException {
        if (command.direction() == Command.Direction.TO_HOST) {
            return Reply.of(edit(controller.execute(command, data).data()));
        }
        byte[] message = edit(data);
        return controller.execute(command.dword(LENGTH_DWORD, message.length), message);
    }

    private byte[] edit(byte[] message) {
        byte[] edited = Arrays.copyOf(message, Math.max(0, message.length + next()));
        int count = Math.min(Byte.toUnsignedInt(next()), edited.length);
        for (int index = 0; index < count; index++) {
            edited[index] ^= next();
        }
        return edited;
    }

    private byte next() {
        return edits.hasRemaining() ? edits.get() : 0;
    }

    private static DhchapKeys generate() {
        return DhchapKeys.twoWay(DhchapSecret.generate(Hash.SHA256), DhchapSecret.generate(Hash.SHA256));
    }
}
