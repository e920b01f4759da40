package io.weft.nvme.wire;

import java.util.Arrays;

/// A submission queue entry in the Common Command Format, with the one SGL descriptor that fabrics allow.
///
/// It is mutable so that the data path can reuse it. The queue fills in the identifier and the transport the SGL.
public final class Command {
    public static final int BYTES = 64;

    /// The NSID that stands for every namespace.
    public static final int ALL_NAMESPACES = -1;

    private static final int OPCODE = 0;
    private static final int FLAGS = 1;
    private static final int ID = 2;
    private static final int NAMESPACE_ID = 4;
    private static final int FABRICS_TYPE = 4;
    private static final int SGL_ADDRESS = 24;
    private static final int SGL_LENGTH = 32;
    private static final int SGL_KEY = 35;
    private static final int SGL_TYPE = 39;

    private static final int KEYED_LENGTH_MASK = 0xff_ffff;
    private static final int FUSED = 0x03;
    private static final int USES_SGL = 0x40;

    /// Which way a command's data goes, as the low two bits of its opcode say.
    public enum Direction {
        NONE,
        TO_CONTROLLER,
        TO_HOST,
        BOTH;

        private static final Direction[] BY_BITS = values();
    }

    private final Fields fields = Fields.allocate(BYTES);

    public static Command of(int opcode) {
        return new Command().reset(opcode);
    }

    public static Command fabrics(int type) {
        Command command = of(Opcode.FABRICS);
        command.fields.u8(FABRICS_TYPE, type);
        return command;
    }

    /// Clears the entry to start another command.
    public Command reset(int opcode) {
        Arrays.fill(bytes(), (byte) 0);
        fields.u8(OPCODE, opcode).u8(FLAGS, USES_SGL);
        return this;
    }

    /// The entry itself, not a copy.
    public byte[] bytes() {
        return fields.array();
    }

    public int opcode() {
        return fields.u8(OPCODE);
    }

    public boolean isFabrics() {
        return opcode() == Opcode.FABRICS;
    }

    public int fabricsType() {
        return fields.u8(FABRICS_TYPE);
    }

    public boolean isFused() {
        return (fields.u8(FLAGS) & FUSED) != 0;
    }

    public Direction direction() {
        return Direction.BY_BITS[(isFabrics() ? fabricsType() : opcode()) & 0b11];
    }

    public int id() {
        return fields.u16(ID);
    }

    public Command id(int id) {
        fields.u16(ID, id);
        return this;
    }

    public int namespaceId() {
        return (int) fields.u32(NAMESPACE_ID);
    }

    public Command namespaceId(int nsid) {
        fields.u32(NAMESPACE_ID, nsid);
        return this;
    }

    /// Command Dword `number`.
    public int dword(int number) {
        return (int) fields.u32(number * Integer.BYTES);
    }

    public Command dword(int number, int value) {
        fields.u32(number * Integer.BYTES, value);
        return this;
    }

    /// Command Dwords `number` and `number + 1` as one value.
    long qword(int number) {
        return fields.u64(number * Integer.BYTES);
    }

    Command qword(int number, long value) {
        fields.u64(number * Integer.BYTES, value);
        return this;
    }

    /// The SGL Identifier: descriptor type and subtype.
    public int sglType() {
        return fields.u8(SGL_TYPE);
    }

    public long sglAddress() {
        return fields.u64(SGL_ADDRESS);
    }

    public long sglLength() {
        return fields.u32(SGL_LENGTH);
    }

    public Command sgl(int type, long address, int length) {
        fields.u64(SGL_ADDRESS, address).u64(SGL_LENGTH, length).u8(SGL_TYPE, type);
        return this;
    }

    /// A Keyed SGL Data Block gives the last byte of the length to its key.
    public int keyedSglLength() {
        return (int) sglLength() & KEYED_LENGTH_MASK;
    }

    public int sglKey() {
        return (int) fields.u32(SGL_KEY);
    }

    public Command keyedSgl(int type, long address, int length, int key) {
        sgl(type, address, length).fields.u32(SGL_KEY, key);
        return this;
    }

    @Override
    public String toString() {
        return isFabrics() ? "Fabrics command %02Xh".formatted(fabricsType()) : "command %02Xh".formatted(opcode());
    }
}
