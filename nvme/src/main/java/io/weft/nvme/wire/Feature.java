package io.weft.nvme.wire;

/// Feature Identifiers, and the Set Features and Get Features commands.
public final class Feature {
    public static final int VOLATILE_WRITE_CACHE = 0x06;
    public static final int NUMBER_OF_QUEUES = 0x07;
    public static final int ASYNC_EVENT_CONFIGURATION = 0x0b;
    public static final int KEEP_ALIVE_TIMER = 0x0f;

    private Feature() {}

    public static Command set(int feature, int value) {
        return Command.of(Opcode.Admin.SET_FEATURES).dword(10, feature).dword(11, value);
    }

    public static Command get(int feature) {
        return Command.of(Opcode.Admin.GET_FEATURES).dword(10, feature);
    }

    public static int namedBy(Command command) {
        return command.dword(10) & 0xff;
    }

    public static int valueIn(Command setFeatures) {
        return setFeatures.dword(11);
    }

    /// Whether the host asks for the value to outlive the controller.
    public static boolean saves(Command setFeatures) {
        return setFeatures.dword(10) < 0;
    }

    /// The Number of Queues value for `count` queue pairs.
    public static int numberOfQueues(int count) {
        return (count - 1) << 16 | (count - 1);
    }

    public static int queuePairsIn(int numberOfQueues) {
        return Math.min(numberOfQueues & 0xffff, numberOfQueues >>> 16) + 1;
    }
}
