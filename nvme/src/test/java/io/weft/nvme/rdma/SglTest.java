package io.weft.nvme.rdma;

import static org.assertj.core.api.Assertions.assertThat;

import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Status;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;

class SglTest {
    private static final int LIMIT = 1 << 20;

    @Test
    void aKeyedDescriptorHasThreeBytesOfLengthAndFourOfKey() {
        Command command = read().keyedSgl(Sgl.KEYED_INVALIDATE, 0x1122334455667788L, LIMIT, 0xa1b2c3d4);

        assertThat(HexFormat.of().formatHex(command.bytes(), 24, 40)).isEqualTo("8877665544332211000010d4c3b2a14f");
        assertThat(Sgl.length(command)).isEqualTo(LIMIT);
        assertThat(command.sglKey()).isEqualTo(0xa1b2c3d4);
    }

    @Test
    void dataIsKeyedOrInTheCapsuleOrAbsent() {
        assertThat(check(read().keyedSgl(Sgl.KEYED, 0, LIMIT, -1), 0)).isEqualTo(Status.SUCCESS);
        assertThat(check(write().sgl(Sgl.IN_CAPSULE, 0, 512), 512)).isEqualTo(Status.SUCCESS);
        assertThat(check(Command.of(Opcode.Io.FLUSH), 0)).isEqualTo(Status.SUCCESS);
    }

    @Test
    void anyOtherDescriptorGetsItsStatus() {
        assertThat(check(read().keyedSgl(Sgl.KEYED, 0, LIMIT + 1, 1), 0)).isEqualTo(Status.INVALID_FIELD);
        assertThat(check(write().keyedSgl(Sgl.KEYED, 0, 512, 1), 512)).isEqualTo(Status.DATA_SGL_LENGTH_INVALID);
        assertThat(check(write().sgl(Sgl.IN_CAPSULE, 0, 513), 512)).isEqualTo(Status.DATA_SGL_LENGTH_INVALID);
        assertThat(check(write().sgl(Sgl.IN_CAPSULE, 16, 512), 512)).isEqualTo(Status.SGL_OFFSET_INVALID);
        assertThat(check(read().sgl(Sgl.IN_CAPSULE, 0, 512), 512)).isEqualTo(Status.SGL_TYPE_INVALID);
        assertThat(check(read().sgl(0x5a, 0, 512), 0)).isEqualTo(Status.SGL_TYPE_INVALID);
    }

    private static Status check(Command command, int inCapsuleBytes) {
        return Sgl.check(command, inCapsuleBytes, LIMIT);
    }

    private static Command read() {
        return Command.of(Opcode.Io.READ);
    }

    private static Command write() {
        return Command.of(Opcode.Io.WRITE);
    }
}
