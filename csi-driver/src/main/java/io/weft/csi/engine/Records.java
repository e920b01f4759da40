package io.weft.csi.engine;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.google.protobuf.MessageLite;
import com.google.protobuf.Parser;
import io.weft.csi.state.DurableFiles;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.CRC32C;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/// Durable messages of one kind, a file for each. A file is one line: the format's version, the CRC32C of the message,
/// and the message in Base64.
final class Records<T extends MessageLite> implements RecordStore<T> {
    private static final Logger log = LoggerFactory.getLogger(Records.class);

    private static final int VERSION = 1;
    private static final Pattern CONTENT =
            Pattern.compile("weft-engine (?<version>\\d{1,9}) (?<rest>.*)", Pattern.DOTALL);

    private final Path folder;
    private final String suffix;
    private final Parser<T> parser;

    Records(Path folder, String kind, Parser<T> parser) {
        this.folder = folder;
        this.suffix = "." + kind;
        this.parser = parser;
    }

    /// A damaged file is reported and left as it is: the other volumes should not wait for its repair.
    @Override
    public Map<UUID, T> readAll() throws IOException {
        var records = new HashMap<UUID, T>();
        try (DirectoryStream<Path> files = Files.newDirectoryStream(folder, "*" + suffix)) {
            for (Path file : files) {
                String text = Files.readString(file, ISO_8859_1);
                Matcher content = CONTENT.matcher(text);
                if (content.matches() && Integer.parseInt(content.group("version")) > VERSION) {
                    throw new IOException(file + " was written by a newer release of Weft; run that release");
                }
                try {
                    records.put(UUID.fromString(file.getFileName().toString().replace(suffix, "")), decode(text));
                } catch (IOException | IllegalArgumentException e) {
                    log.error("{} is damaged, and what it describes is not served: {}", file, e.getMessage());
                }
            }
        }
        return records;
    }

    private T decode(String text) throws IOException {
        byte[] message = Base64.getDecoder()
                .decode(text.substring(text.lastIndexOf(' ') + 1).strip());
        if (!encode(message).equals(text)) {
            throw new IOException("its checksum is wrong");
        }
        return parser.parseFrom(message);
    }

    private static String encode(byte[] message) {
        var checksum = new CRC32C();
        checksum.update(message);
        return "weft-engine " + VERSION + " " + Long.toHexString(checksum.getValue()) + " "
                + Base64.getEncoder().encodeToString(message) + "\n";
    }

    @Override
    public boolean has(UUID name) {
        return Files.exists(fileOf(name));
    }

    @Override
    public void write(UUID name, T message) throws IOException {
        DurableFiles.write(fileOf(name), encode(message.toByteArray()));
    }

    @Override
    public void delete(UUID name) throws IOException {
        DurableFiles.delete(fileOf(name));
    }

    private Path fileOf(UUID name) {
        return folder.resolve(name + suffix);
    }
}
