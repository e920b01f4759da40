package io.weft.csi.volume;

import io.fabric8.kubernetes.api.model.Quantity;
import io.weft.crds.NvmeVolume.Limits;
import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/// The parameters of a StorageClass, or the attributes of a PersistentVolume.
public final class Parameters {
    private static final String SUBSYSTEM = "subsystem";
    private static final String BLOCK_SIZE = "blockSize";
    private static final String MKFS_OPTIONS = "mkfsOptions";
    private static final String BLANK_CHECK = "blankCheck";
    private static final String PLACEMENT_HANDLE = "placementHandle";
    private static final String REPLAY_JOURNAL = "replayJournal";
    private static final String ENCRYPTED = "encrypted";
    private static final String MAX_IOPS = "maxIops";
    private static final String MAX_BYTES_PER_SECOND = "maxBytesPerSecond";
    private static final String UNLIMITED = "unlimited";

    /// Less than these is taken for a forgotten unit.
    private static final long LEAST_IOPS = 10;

    private static final long LEAST_BYTES_PER_SECOND = 64 << 10;
    private static final int MAX_PLACEMENT_HANDLE = 127;
    private static final String ENDS = "ends";
    private static final String WHOLE = "whole";

    /// Kubernetes adds keys of its own under these.
    private static final List<String> RESERVED = List.of("csi.storage.k8s.io/", "storage.kubernetes.io/");

    /// CSI's limit on a map, keys and values together.
    private static final int MAX_CHARS = 4096;

    private final Map<String, String> values;

    private Parameters(Map<String, String> values, String noun, List<String> known) {
        this.values = Map.copyOf(values);
        int size = values.entrySet().stream()
                .mapToInt(entry -> entry.getKey().length() + entry.getValue().length())
                .sum();
        if (size > MAX_CHARS) {
            throw new BadInputException("the " + noun + "s are longer than " + MAX_CHARS + " characters in all");
        }
        for (String key : values.keySet()) {
            if (!known.contains(key) && RESERVED.stream().noneMatch(key::startsWith)) {
                throw new BadInputException(Printable.quote(key) + " is not a " + noun + "; " + hint(key, known));
            }
        }
        requireOneOf(BLOCK_SIZE, "512", "4096");
        requireOneOf(BLANK_CHECK, WHOLE, ENDS);
        requireOneOf(REPLAY_JOURNAL, "true", "false");
        requireOneOf(ENCRYPTED, "true", "false");
        var _ = limits();
        String handle = values.getOrDefault(PLACEMENT_HANDLE, "0");
        if (!handle.matches("[0-9]{1,3}") || Integer.parseInt(handle) > MAX_PLACEMENT_HANDLE) {
            throw new BadInputException(PLACEMENT_HANDLE + " is " + Printable.quote(handle)
                    + "; use a number from 0 to " + MAX_PLACEMENT_HANDLE);
        }
    }

    public static Parameters ofStorageClass(Map<String, String> values) {
        return new Parameters(
                values,
                "StorageClass parameter",
                List.of(
                        SUBSYSTEM,
                        BLOCK_SIZE,
                        MKFS_OPTIONS,
                        PLACEMENT_HANDLE,
                        ENCRYPTED,
                        MAX_IOPS,
                        MAX_BYTES_PER_SECOND));
    }

    public static Parameters ofAttributesClass(Map<String, String> values) {
        return new Parameters(values, "VolumeAttributesClass parameter", List.of(MAX_IOPS, MAX_BYTES_PER_SECOND));
    }

    public static Parameters ofSnapshotClass(Map<String, String> values) {
        return new Parameters(values, "VolumeSnapshotClass parameter", List.of());
    }

    public static Parameters ofVolume(Map<String, String> attributes) {
        return new Parameters(
                attributes,
                "volume attribute",
                List.of(
                        MKFS_OPTIONS,
                        BLANK_CHECK,
                        PLACEMENT_HANDLE,
                        REPLAY_JOURNAL,
                        ENCRYPTED,
                        MAX_IOPS,
                        MAX_BYTES_PER_SECOND));
    }

    /// The name of an NvmeSubsystem.
    public Optional<String> subsystem() {
        return Optional.ofNullable(values.get(SUBSYSTEM));
    }

    public Optional<Integer> blockSize() {
        return Optional.ofNullable(values.get(BLOCK_SIZE)).map(Integer::valueOf);
    }

    /// What the volume's writes are tagged with, for Flexible Data Placement.
    public Optional<Integer> placementHandle() {
        return Optional.ofNullable(values.get(PLACEMENT_HANDLE)).map(Integer::valueOf);
    }

    public boolean encrypted() {
        return sayEncrypted(values);
    }

    public static boolean sayEncrypted(Map<String, String> attributes) {
        return Boolean.parseBoolean(attributes.get(ENCRYPTED));
    }

    public Limits limits() {
        return new Limits(
                limit(MAX_IOPS, LEAST_IOPS, "5000 or 5k"),
                limit(MAX_BYTES_PER_SECOND, LEAST_BYTES_PER_SECOND, "200M or 1Gi"));
    }

    private @Nullable Long limit(String key, long least, String examples) {
        String value = values.get(key);
        if (value == null) {
            return null;
        }
        if (value.equals(UNLIMITED)) {
            return 0L;
        }
        long amount = value.matches("[0-9]{1,15}|[0-9]{1,9}(\\.[0-9]{1,3})?([kMG]|[KMG]i)")
                ? new Quantity(value).getNumericalAmount().longValue()
                : 0;
        if (amount < least) {
            throw new BadInputException(key + " is " + Printable.quote(value) + "; use a number from " + least
                    + ", such as " + examples + ", or " + UNLIMITED);
        }
        return amount;
    }

    public List<String> mkfsOptions() {
        return Pattern.compile("\\s+")
                .splitAsStream(values.getOrDefault(MKFS_OPTIONS, ""))
                .filter(word -> !word.isEmpty())
                .toList();
    }

    /// Whether every block must read as zeros before the volume is formatted, rather than those at both ends.
    public boolean checkWholeVolume() {
        return values.getOrDefault(BLANK_CHECK, WHOLE).equals(WHOLE);
    }

    /// Whether a node that is to mount the volume read-only may write to it once, to replay its journal.
    public boolean replayJournal() {
        return Boolean.parseBoolean(values.get(REPLAY_JOURNAL));
    }

    /// The further attributes of a restore or clone. One that is made to be read has no writer that a replay of its
    /// journal could fence, and none that would replay it.
    public static Map<String, String> attributesOfCopy(List<Access> uses) {
        // Of several access modes, a kubelet uses the first.
        Access use = uses.getFirst();
        return (use.readOnly() && !use.block()) ? Map.of(REPLAY_JOURNAL, "true") : Map.of();
    }

    /// The attributes of a volume of this class.
    ///
    /// @param empty whether it starts as zeros, which nodes then need not prove block by block
    public Map<String, String> volumeAttributes(boolean empty) {
        var attributes = new HashMap<>(values);
        attributes
                .keySet()
                .retainAll(List.of(MKFS_OPTIONS, PLACEMENT_HANDLE, ENCRYPTED, MAX_IOPS, MAX_BYTES_PER_SECOND));
        // A node plugin of the first release refuses every attribute that it does not know.
        attributes.remove(ENCRYPTED, "false");
        if (empty) {
            attributes.put(BLANK_CHECK, ENDS);
        }
        return attributes;
    }

    private void requireOneOf(String key, String first, String second) {
        String value = values.get(key);
        if (value != null && !value.equals(first) && !value.equals(second)) {
            throw new BadInputException(key + " is " + Printable.quote(value) + "; use " + first + " or " + second);
        }
    }

    private static String hint(String key, List<String> known) {
        if (key.equalsIgnoreCase("fsType")) {
            return "choose the filesystem with 'csi.storage.k8s.io/fstype' in the StorageClass";
        }
        return known.stream()
                .min(Comparator.comparingInt(
                        name -> editDistance(key.toLowerCase(Locale.ROOT), name.toLowerCase(Locale.ROOT))))
                .map(nearest -> "did you mean '" + nearest + "'?")
                .orElse("there are none");
    }

    private static int editDistance(String from, String to) {
        int[] row = IntStream.rangeClosed(0, to.length()).toArray();
        for (int i = 0; i < from.length(); i++) {
            int diagonal = row[0]++;
            for (int j = 0; j < to.length(); j++) {
                int substitution = diagonal + (from.charAt(i) == to.charAt(j) ? 0 : 1);
                diagonal = row[j + 1];
                row[j + 1] = Math.min(substitution, Math.min(row[j], diagonal) + 1);
            }
        }
        return row[to.length()];
    }
}
