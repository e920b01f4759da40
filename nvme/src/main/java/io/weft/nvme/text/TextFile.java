package io.weft.nvme.text;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_32BE;
import static java.nio.charset.StandardCharsets.UTF_32LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/// Reads text as editors and shells save it: any Unicode encoding, with or without a byte-order mark, any line ending.
public final class TextFile {
    private TextFile() {}

    /// The file's text with `\n` line endings.
    ///
    /// @throws BadInputException if the file is unreadable, is not text, or is longer than `maxBytes`
    public static String read(Path file, int maxBytes) {
        String name = Printable.escape(file.toString());
        try (InputStream in = Files.newInputStream(file)) {
            byte[] bytes = in.readNBytes(maxBytes + 1);
            if (bytes.length > maxBytes) {
                throw new BadInputException(name + " is larger than the limit of " + maxBytes + " bytes");
            }
            return decode(bytes, name);
        } catch (NoSuchFileException e) {
            // No cause: it repeats the name, which may be a key that was taken for a file.
            throw new BadInputException(name + " does not exist");
        } catch (AccessDeniedException e) {
            throw new BadInputException(name + " cannot be read: permission denied", e);
        } catch (IOException e) {
            throw new BadInputException(name + " cannot be read: " + e.getMessage(), e);
        }
    }

    /// The same for bytes from elsewhere, which an error calls `source`.
    public static String decode(byte[] bytes, String source) {
        Charset charset = detect(bytes);
        try {
            String text = charset.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
            return (text.startsWith("\ufeff") ? text.substring(1) : text)
                    .replace("\r\n", "\n")
                    .replace('\r', '\n');
        } catch (CharacterCodingException e) {
            throw new BadInputException(source + " is not valid " + charset + " text; save it as UTF-8", e);
        }
    }

    /// Without a mark, the zeros around the first character give the encoding away: our files start with ASCII.
    private static Charset detect(byte[] bytes) {
        int first = at(bytes, 0);
        int second = at(bytes, 1);
        if (first == 0 && second == 0) {
            return UTF_32BE;
        }
        if (first == 0 || (first == 0xfe && second == 0xff)) {
            return UTF_16BE;
        }
        if (second == 0 || (first == 0xff && second == 0xfe)) {
            return at(bytes, 2) == 0 && at(bytes, 3) == 0 ? UTF_32LE : UTF_16LE;
        }
        return UTF_8;
    }

    private static int at(byte[] bytes, int index) {
        return index < bytes.length ? bytes[index] & 0xff : -1;
    }
}
