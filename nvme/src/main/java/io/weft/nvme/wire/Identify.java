package io.weft.nvme.wire;

import io.weft.nvme.BadInputException;
import java.util.List;
import java.util.stream.IntStream;

/// The Identify command, and the two kinds of list that it returns.
///
/// @param structure CNS
public record Identify(int structure, int namespaceId, int controllerId) {
    public static final int DATA_BYTES = 4096;

    public static final int NAMESPACE = 0x00;
    public static final int CONTROLLER = 0x01;
    public static final int ACTIVE_NAMESPACES = 0x02;
    public static final int NAMESPACE_DESCRIPTORS = 0x03;
    public static final int COMMAND_SET_NAMESPACE = 0x05;
    public static final int COMMAND_SET_CONTROLLER = 0x06;
    public static final int COMMAND_SET_ACTIVE_NAMESPACES = 0x07;
    public static final int INDEPENDENT_NAMESPACE = 0x08;
    public static final int ALLOCATED_NAMESPACES = 0x10;
    public static final int ALLOCATED_NAMESPACE = 0x11;
    public static final int NAMESPACE_CONTROLLERS = 0x12;
    public static final int CONTROLLERS = 0x13;

    public static final int NAMESPACES_PER_LIST = DATA_BYTES / Integer.BYTES;
    private static final int CONTROLLERS_PER_LIST = DATA_BYTES / Short.BYTES - 1;

    public static Identify of(int structure, int namespaceId) {
        return new Identify(structure, namespaceId, 0);
    }

    public static Identify parse(Command command) {
        return new Identify(command.dword(10) & 0xff, command.namespaceId(), command.dword(10) >>> 16);
    }

    public Command command() {
        return Command.of(Opcode.Admin.IDENTIFY).namespaceId(namespaceId).dword(10, structure | controllerId << 16);
    }

    /// A Namespace List of as many of `nsids` as fit.
    public static byte[] namespaceList(List<Integer> nsids) {
        Fields list = Fields.allocate(DATA_BYTES);
        for (int i = 0; i < Math.min(nsids.size(), NAMESPACES_PER_LIST); i++) {
            list.u32(i * Integer.BYTES, nsids.get(i));
        }
        return list.array();
    }

    public static List<Integer> parseNamespaceList(byte[] bytes) {
        Fields list = Fields.wrap(bytes, DATA_BYTES, "a namespace list");
        return IntStream.range(0, NAMESPACES_PER_LIST)
                .mapToObj(i -> (int) list.u32(i * Integer.BYTES))
                .takeWhile(nsid -> nsid != 0)
                .toList();
    }

    /// A Controller List of as many of `controllerIds` as fit.
    public static byte[] controllerList(List<Integer> controllerIds) {
        int count = Math.min(controllerIds.size(), CONTROLLERS_PER_LIST);
        Fields list = Fields.allocate(DATA_BYTES).u16(0, count);
        for (int i = 0; i < count; i++) {
            list.u16((i + 1) * Short.BYTES, controllerIds.get(i));
        }
        return list.array();
    }

    public static List<Integer> parseControllerList(byte[] bytes) {
        Fields list = Fields.wrap(bytes, DATA_BYTES, "a controller list");
        int count = list.u16(0);
        if (count > CONTROLLERS_PER_LIST) {
            throw new BadInputException("a controller list claims " + count + " entries");
        }
        return IntStream.rangeClosed(1, count)
                .mapToObj(i -> list.u16(i * Short.BYTES))
                .toList();
    }
}
