package io.weft.nvme.auth;

import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;

/// Authentication Send and Authentication Receive, and the AUTHREQ bits with which Connect asks for them.
public final class AuthCommand {
    /// ATR.
    static final int REQUIRES_AUTHENTICATION = 1 << 1;

    /// ASCR.
    static final int REQUIRES_CONCATENATION = 1 << 2;

    private static final int SEND = 0x05;
    private static final int RECEIVE = 0x06;

    private static final int PROTOCOL_DWORD = 10;
    private static final int LENGTH_DWORD = 11;

    /// SECP, SPSP1 and SPSP0, above a reserved byte.
    private static final int NVME_AUTHENTICATION = 0xe9_01_01;

    private AuthCommand() {}

    public static boolean is(Command command) {
        return command.isFabrics() && (command.fabricsType() == SEND || command.fabricsType() == RECEIVE);
    }

    static boolean isSend(Command command) {
        return command.fabricsType() == SEND;
    }

    static Command send(int length) {
        return of(SEND, length);
    }

    static Command receive(int length) {
        return of(RECEIVE, length);
    }

    static void check(Command command, int dataLength) throws StatusException {
        if (command.dword(PROTOCOL_DWORD) >>> Byte.SIZE != NVME_AUTHENTICATION || command.dword(LENGTH_DWORD) == 0) {
            throw new StatusException(Status.INVALID_FIELD, "the security protocol is unknown or the length is 0");
        }
        if (command.dword(LENGTH_DWORD) != dataLength) {
            throw new StatusException(Status.DATA_SGL_LENGTH_INVALID, "the command and its SGL differ in length");
        }
    }

    private static Command of(int type, int length) {
        return Command.fabrics(type)
                .dword(PROTOCOL_DWORD, NVME_AUTHENTICATION << Byte.SIZE)
                .dword(LENGTH_DWORD, length);
    }
}
