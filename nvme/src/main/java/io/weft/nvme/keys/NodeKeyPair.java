package io.weft.nvme.keys;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.weft.nvme.BadInputException;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import io.weft.nvme.text.TextFile;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Arrays;
import java.util.Objects;
import org.bouncycastle.crypto.AsymmetricCipherKeyPair;
import org.bouncycastle.crypto.InvalidCipherTextException;

/// The key pair with which a node opens what was sealed to its [NodePublicKey].
public final class NodeKeyPair {
    private final Secret seed;
    private final AsymmetricCipherKeyPair pair;

    private NodeKeyPair(Secret seed) {
        this.seed = seed;
        pair = Sealing.hpke().deriveKeyPair(seed.bytes());
    }

    public static NodeKeyPair generate() {
        return new NodeKeyPair(Secret.random(Sealing.KEY_BYTES));
    }

    /// Reads the pair from `file`, which is first made, for its owner's eyes only, if it does not exist.
    /// Processes that race to make it all get the same pair.
    ///
    /// @throws BadInputException if the file is damaged or of a newer version; it is left as it is
    public static NodeKeyPair loadOrCreate(Path file) throws IOException {
        if (!Files.exists(file)) {
            generate().storeIfAbsent(file);
        }
        String text = TextFile.read(file, Sealing.MAX_BYTES).strip();
        try {
            return new NodeKeyPair(new Secret(Envelope.PRIVATE_KEY.unwrap(text, Sealing.KEY_BYTES, Sealing.KEY_BYTES)));
        } catch (BadInputException e) {
            throw new BadInputException(Printable.escape(file.toString()) + ": " + e.getMessage(), e);
        }
    }

    private void storeIfAbsent(Path file) throws IOException {
        Path directory = Files.createDirectories(
                Objects.requireNonNull(file.toAbsolutePath().getParent()));
        Path draft = Files.createTempFile(
                directory,
                ".key",
                null,
                PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
        try (FileChannel entries = FileChannel.open(directory)) {
            Files.writeString(
                    draft,
                    Envelope.PRIVATE_KEY.wrap(seed.bytes()) + "\n",
                    StandardOpenOption.WRITE,
                    StandardOpenOption.SYNC);
            Files.createLink(file, draft);
            entries.force(true);
        } catch (FileAlreadyExistsException lostTheRace) {
            // The caller reads the winner's.
        } finally {
            Files.delete(draft);
        }
    }

    public NodePublicKey publicKey() {
        return new NodePublicKey(Envelope.PUBLIC_KEY.wrap(Sealing.hpke().serializePublicKey(pair.getPublic())));
    }

    /// The [RetainedKey] or [TlsPsk] that was sealed.
    ///
    /// @throws BadInputException if it was sealed to another pair, host or context, or was altered
    public TlsKey open(String sealed, Nqn host, String context) {
        return Sealing.decodeTlsKey(unseal(sealed, host, context), host);
    }

    /// The same for DH-HMAC-CHAP.
    public DhchapKeys openDhchap(String sealed, Nqn host, String context) {
        return Sealing.decodeDhchap(unseal(sealed, host, context));
    }

    private String unseal(String sealed, Nqn host, String context) {
        byte[] content = Envelope.SEALED_KEY.unwrap(sealed, Sealing.KEY_BYTES, Sealing.MAX_BYTES);
        try {
            byte[] plaintext = Sealing.hpke()
                    .open(
                            Arrays.copyOf(content, Sealing.KEY_BYTES),
                            pair,
                            Sealing.info(host, context),
                            new byte[0],
                            Arrays.copyOfRange(content, Sealing.KEY_BYTES, content.length),
                            null,
                            null,
                            null);
            return new String(plaintext, UTF_8);
        } catch (InvalidCipherTextException | IllegalStateException e) {
            throw new BadInputException(
                    "the key for " + Printable.quote(context) + " was not sealed to this node's key pair and " + host
                            + "; it must be sealed again",
                    e);
        }
    }

    @Override
    public String toString() {
        return "key pair of " + publicKey();
    }
}
