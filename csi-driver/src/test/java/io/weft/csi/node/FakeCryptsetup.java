package io.weft.csi.node;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.WRITE;

import io.weft.csi.mount.internal.Cryptsetup;
import io.weft.csi.mount.internal.Programs.Result;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Predicate;

/// An imitated cryptsetup and dmsetup for a [FakeMachine]. The clear side of its disk is a second file.
final class FakeCryptsetup {
    record Mapped(Path below, Path device) {}

    private static final String KEY = "6b6579";
    private static final String METADATA = "{\"segments\": {\"0\": {\"type\": \"crypt\", \"offset\": \"4194304\"}}}";

    final Map<String, Mapped> mappings = new HashMap<>();
    final List<String> slots = new ArrayList<>();
    final Path clear;

    private final Path disk;
    private final Predicate<Path> inUse;
    private final byte[] noise = new byte[4096];
    private int opens;

    FakeCryptsetup(Path disk, Predicate<Path> inUse) {
        this.disk = disk;
        this.inUse = inUse;
        clear = disk.resolveSibling("clear");
    }

    Result run(List<String> command, byte[] input) throws IOException {
        List<String> operands =
                command.stream().skip(2).filter(word -> !word.startsWith("--")).toList();
        String given = new String(input, UTF_8);
        return switch (command.get(1)) {
            case "luksFormat" -> format(given);
            case "luksDump" -> answer(0, METADATA);
            case "luksAddKey" ->
                slots.stream()
                        .filter(given::startsWith)
                        .findAny()
                        .map(known -> unlocks(slots.add(given.substring(known.length()))))
                        .orElse(unlocks(false));
            case "luksRemoveKey" -> unlocks(slots.remove(given));
            case "open" -> {
                boolean right = command.contains("--key-file=-") ? slots.contains(given) : given.equals("key");
                yield right && operands.size() == 2
                        ? open(Path.of(operands.getFirst()), operands.getLast())
                        : unlocks(right);
            }
            case "table" -> answer(0, "0 4096 crypt aes-xts-plain64 " + KEY + " 0 7:0 8192");
            case "remove" ->
                inUse.test(mappings.get(operands.getFirst()).device())
                        ? answer(1, "Device or resource busy")
                        : unlocks(mappings.remove(operands.getFirst()) != null);
            default -> throw new AssertionError(command);
        };
    }

    private Result format(String passphrase) throws IOException {
        write(0, "LUKS");
        slots.clear();
        slots.add(passphrase);
        new Random(1).nextBytes(noise);
        try (var file = new RandomAccessFile(clear.toFile(), "rw")) {
            file.write(noise);
            file.setLength(Files.size(disk) - Cryptsetup.HEADER_BYTES);
        }
        return unlocks(true);
    }

    private Result open(Path below, String name) throws IOException {
        Path device = Files.createSymbolicLink(disk.resolveSibling("dm-" + opens++), clear);
        return mappings.putIfAbsent(name, new Mapped(below, device)) == null ? unlocks(true) : answer(5, "exists");
    }

    /// As with the kernel's cache, only now does the disk show that its clear side was written.
    void dropCache() throws IOException {
        if (slots.isEmpty()) {
            return;
        }
        try (var in = Files.newInputStream(clear)) {
            if (!Arrays.equals(in.readNBytes(noise.length), noise)) {
                write(Cryptsetup.HEADER_BYTES, "ciphertext");
            }
        }
    }

    private void write(long offset, String text) throws IOException {
        try (var channel = FileChannel.open(disk, WRITE)) {
            channel.write(ByteBuffer.wrap(text.getBytes(UTF_8)), offset);
        }
    }

    private static Result unlocks(boolean right) {
        return answer(right ? 0 : 2, "");
    }

    private static Result answer(int status, String output) {
        return new Result("cryptsetup", status, output);
    }
}
