package io.weft.csi.mount.internal;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.weft.csi.mount.internal.Programs.Result;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/// LUKS2 and dm-crypt, by their own tools. Passphrases and keys reach those through a pipe.
public final class Cryptsetup {
    /// What a header of ours takes from the start of a volume. It has room for 15 key slots.
    public static final long HEADER_BYTES = 4 << 20;

    private static final String CIPHER = "aes-xts-plain64";

    /// The memory of RFC 9106's second choice, with the fewest passes that cryptsetup allows. Left to itself, it would
    /// take up to 1 GiB.
    private static final int DERIVATION_KIB = 64 << 10;

    private static final List<String> DERIVATION = List.of(
            "--pbkdf=argon2id", "--pbkdf-memory=" + DERIVATION_KIB, "--pbkdf-force-iterations=4", "--pbkdf-parallel=1");

    /// For all derivations at one time. One of another's header that needs more runs alone.
    private static final int BUDGET_KIB = 4 * DERIVATION_KIB;

    /// With the key in the kernel's keyring, growing a mapping would take the passphrase again.
    private static final String KEY_IN_TABLE = "--disable-keyring";

    private static final Pattern TABLE = Pattern.compile(" crypt \\S+ (?<key>[0-9a-f]+) ");
    private static final Path CONTROL = Path.of("/dev/mapper/control");
    private static final int WRONG_PASSPHRASE = 2;
    private static final int SECTOR_BYTES = 512;

    private final Programs programs;
    private final Semaphore memory = new Semaphore(BUDGET_KIB, true);

    /// The header that a device has.
    ///
    /// @param dataOffset where the encrypted data begins
    /// @param derivationKib the memory that trying a passphrase takes
    public record Header(Path device, long dataOffset, int derivationKib) {}

    public Cryptsetup(Programs programs) {
        this.programs = programs;
    }

    /// Why this machine cannot open encrypted volumes, if it cannot.
    public static Optional<String> obstacle() throws IOException {
        for (String tool : List.of("cryptsetup", "dmsetup")) {
            if (!Programs.isInstalled(tool)) {
                return Optional.of(tool + " is missing; install it");
            }
        }
        // Asking for the target loads its module.
        return Files.exists(CONTROL)
                        && Programs.INSTALLED
                                        .run("dmsetup", "target-version", "crypt")
                                        .status()
                                == 0
                ? Optional.empty()
                : Optional.of("the kernel offers no dm-crypt; load the dm_crypt kernel module");
    }

    /// Overwrites the start of the device without asking.
    ///
    /// @param sectorBytes no more than the device writes in one piece, or a power cut could tear a sector
    public void format(Path device, int sectorBytes, Passphrase passphrase) throws IOException {
        var command = command(
                "luksFormat",
                "--type=luks2",
                "--cipher=" + CIPHER,
                "--key-size=512",
                "--key-file=-",
                "--offset=" + HEADER_BYTES / SECTOR_BYTES,
                "--sector-size=" + sectorBytes,
                device.toString());
        command.addAll(DERIVATION);
        derive(DERIVATION_KIB, command, passphrase.bytes()).orThrow();
    }

    /// Empty if there is no LUKS2 header that can be read.
    ///
    /// @throws IOException if it is not of the one kind that is known to encrypt: LUKS2 also has a null cipher
    public Optional<Header> header(Path device) throws IOException {
        Result dump = programs.run(command("luksDump", "--dump-json-metadata", device.toString()));
        int start = dump.output().indexOf('{');
        if (dump.status() != 0 || start < 0) {
            return Optional.empty();
        }
        JsonNode metadata = new ObjectMapper().readTree(dump.output().substring(start));
        JsonNode segments = metadata.path("segments");
        if (!segments.findValuesAsText("type").equals(List.of("crypt"))
                || !metadata.findValuesAsText("encryption").stream().allMatch(CIPHER::equals)) {
            throw new IOException(
                    "the volume's LUKS2 header asks for more or less than " + CIPHER + ", so it is not opened");
        }
        int most = metadata.path("keyslots").findValues("memory").stream()
                .mapToInt(JsonNode::asInt)
                .max()
                .orElse(0);
        return Optional.of(new Header(device, segments.findPath("offset").asLong(), most));
    }

    public boolean opens(Header header, Passphrase passphrase) throws IOException {
        return with(
                header,
                passphrase.bytes(),
                command("open", "--test-passphrase", header.device().toString()));
    }

    /// False if `known` opens nothing.
    public boolean addSlot(Header header, Passphrase known, Passphrase fresh) throws IOException {
        byte[] first = known.bytes();
        byte[] second = fresh.bytes();
        var command = command(
                "luksAddKey",
                "--keyfile-size=" + first.length,
                "--new-keyfile-size=" + second.length,
                header.device().toString(),
                "-");
        command.addAll(DERIVATION);
        return with(
                header,
                ByteBuffer.allocate(first.length + second.length)
                        .put(first)
                        .put(second)
                        .array(),
                command);
    }

    /// Removes a slot that the passphrase opens, even if it is the last. False if there is none.
    public boolean removeSlot(Header header, Passphrase passphrase) throws IOException {
        return with(
                header,
                passphrase.bytes(),
                command("luksRemoveKey", header.device().toString()));
    }

    /// Makes the mapping `name`. False if the passphrase opens nothing.
    public boolean open(Header header, String name, boolean readOnly, Passphrase passphrase) throws IOException {
        return with(header, passphrase.bytes(), opening(header.device(), name, readOnly));
    }

    /// Makes a mapping on a second device of a volume, with the key of the mapping `first`.
    public void openLike(String first, Path device, String name, boolean readOnly) throws IOException {
        Matcher table = TABLE.matcher(
                programs.run("dmsetup", "table", "--showkeys", first).orThrow());
        if (!table.find()) {
            throw new IOException("the mapping " + first + " shows no key");
        }
        var command = opening(device, name, readOnly);
        command.add("--volume-key-file=/proc/self/fd/0");
        programs.run(command, HexFormat.of().parseHex(table.group("key"))).orThrow();
    }

    /// Discards show the target which blocks are free, but it already sees which were never written.
    private static List<String> opening(Path device, String name, boolean readOnly) {
        return command(
                "open",
                "--type=luks2",
                KEY_IN_TABLE,
                readOnly ? "--readonly" : "--allow-discards",
                device.toString(),
                name);
    }

    /// Makes the mapping fill its device.
    public void grow(String name) throws IOException {
        programs.run(command("resize", KEY_IN_TABLE, name)).orThrow();
    }

    /// False if the mapping is in use. Unlike `cryptsetup close`, this reads nothing from a device that may be dead.
    public boolean close(String name) throws IOException {
        Result result = programs.run("dmsetup", "remove", "--retry", name);
        if (result.status() != 0 && result.output().contains("Device or resource busy")) {
            return false;
        }
        result.orThrow();
        return true;
    }

    private boolean with(Header header, byte[] passphrases, List<String> command) throws IOException {
        command.add("--key-file=-");
        Result result = derive(header.derivationKib(), command, passphrases);
        if (result.status() == WRONG_PASSPHRASE) {
            return false;
        }
        result.orThrow();
        return true;
    }

    private Result derive(int kib, List<String> command, byte[] input) throws IOException {
        int share = Math.clamp(kib, DERIVATION_KIB, BUDGET_KIB);
        try {
            memory.acquire(share);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("stopped waiting for memory to derive a key");
        }
        try {
            return programs.run(command, input);
        } finally {
            memory.release(share);
        }
    }

    private static List<String> command(String... arguments) {
        var command = new ArrayList<>(List.of("cryptsetup"));
        command.addAll(List.of(arguments));
        command.add("--batch-mode");
        return command;
    }
}
