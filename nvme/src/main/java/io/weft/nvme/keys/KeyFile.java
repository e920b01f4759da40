package io.weft.nvme.keys;

import io.weft.nvme.BadInputException;
import io.weft.nvme.text.Printable;
import io.weft.nvme.text.TextFile;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.regex.Pattern;

/// Keys in a file or a Secret, one to a line, however the text was saved. A line is a [ConfiguredKey], or an identity
/// and its [TlsPsk] as `nvme tls-key --import` reads them. Blank lines and lines that start with `#` are skipped.
///
/// Every method throws [BadInputException], naming the source and the line, unless the whole text is good.
public final class KeyFile {
    /// What a Kubernetes Secret can hold.
    static final int MAX_BYTES = 1 << 20;

    /// Copying from a web page or a chat leaves these around a key.
    private static final Pattern UNSEEN = Pattern.compile("[\\h\\u200b\\ufeff]");

    private KeyFile() {}

    /// The keys in a file: at least one.
    public static List<TlsKey> read(Path file) {
        String source = Printable.escape(file.toString());
        return atLeastOne(lines(TextFile.read(file, MAX_BYTES), source, KeyFile::tlsKey), source);
    }

    /// The keys in the value of a Secret, which errors call `source`: at least one.
    public static List<TlsKey> parse(byte[] content, String source) {
        return atLeastOne(lines(TextFile.decode(content, source), source, KeyFile::tlsKey), source);
    }

    private static TlsKey tlsKey(String line) {
        return line.matches("NVMe[0-9].*") ? TlsPsk.parse(line) : ConfiguredKey.parse(line);
    }

    static <T> List<T> lines(String text, String source, Function<String, T> parser) {
        var keys = new ArrayList<T>();
        List<String> lines = UNSEEN.matcher(text).replaceAll(" ").lines().toList();
        for (int index = 0; index < lines.size(); index++) {
            String line = lines.get(index).strip();
            try {
                if (!line.isEmpty() && !line.startsWith("#")) {
                    keys.add(parser.apply(line));
                }
            } catch (BadInputException e) {
                throw new BadInputException(source + ", line " + (index + 1) + ": " + e.getMessage(), e);
            }
        }
        return List.copyOf(keys);
    }

    static <T> List<T> atLeastOne(List<T> keys, String source) {
        if (keys.isEmpty()) {
            throw new BadInputException(source + " holds no key; make one with 'weft key generate'");
        }
        return keys;
    }
}
