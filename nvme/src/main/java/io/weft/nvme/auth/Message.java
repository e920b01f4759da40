package io.weft.nvme.auth;

import static io.weft.nvme.auth.Refusal.Reason.INCORRECT_MESSAGE;
import static io.weft.nvme.auth.Refusal.Reason.INCORRECT_PAYLOAD;

import io.weft.nvme.auth.Refusal.Reason;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.wire.Fields;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;

/// The messages of a transaction (Base 8.3.4.4 and 8.3.4.5), in the order in which they are sent. A message may be
/// followed by padding, since Authentication Receive returns as many bytes as were asked for.
sealed interface Message {
    /// AUTH_TYPE and AUTH_ID, read as one little-endian number.
    int KIND = 0;

    int TRANSACTION = 4;
    int COMMON_HEADER_BYTES = 8;

    // The DH-HMAC-CHAP messages share these.
    int HASH_LENGTH = 6;
    int VALUE_IS_VALID = 8;
    int PUBLIC_VALUE_LENGTH = 10;
    int SEQUENCE = 12;
    int HEADER_BYTES = 16;

    Fields fields();

    default byte[] encode(int transaction) {
        return fields().u16(TRANSACTION, transaction).array();
    }

    /// The T_ID of a message that may be malformed.
    static int transactionOf(byte[] bytes) {
        return bytes.length < COMMON_HEADER_BYTES
                ? 0
                : Fields.wrap(bytes, 0, "a message").u16(TRANSACTION);
    }

    static Message decode(byte[] bytes) throws Refusal {
        Fields fields = Fields.wrap(bytes, 0, "a message");
        try {
            Refusal.unless(bytes.length >= COMMON_HEADER_BYTES, INCORRECT_PAYLOAD);
            return switch (fields.u16(KIND)) {
                case Negotiate.ID -> Negotiate.decode(fields);
                case Challenge.ID -> Challenge.decode(fields);
                case Answer.ID -> Answer.decode(fields);
                case Success1.ID -> Success1.decode(fields);
                case Success2.ID -> new Success2();
                case Failure.FROM_CONTROLLER, Failure.FROM_HOST ->
                    new Failure(fields.u16(KIND), fields.u8(Failure.EXPLANATION));
                default -> throw new Refusal(INCORRECT_MESSAGE);
            };
        } catch (IndexOutOfBoundsException shorterThanItsLengths) {
            throw new Refusal(INCORRECT_PAYLOAD);
        }
    }

    /// AUTH_Negotiate. Hashes and groups that we do not know are dropped.
    record Negotiate(Purpose purpose, List<Hash> hashes, List<DhGroup> groups) implements Message {
        private static final int ID = 0x00_00;
        private static final int PURPOSE = 6;
        private static final int DESCRIPTOR_COUNT = 7;
        private static final int DESCRIPTOR_BYTES = 64;

        // Within a protocol descriptor.
        private static final int DHCHAP = 1;
        private static final int HASH_COUNT = 2;
        private static final int GROUP_COUNT = 3;
        private static final int HASHES = 4;
        private static final int GROUPS = 34;
        private static final int MAX_IDS = 30;

        private static Negotiate decode(Fields fields) throws Refusal {
            Purpose purpose =
                    Purpose.withCode(fields.u8(PURPOSE)).orElseThrow(() -> new Refusal(Reason.CONCATENATION_MISMATCH));
            int at = IntStream.range(0, fields.u8(DESCRIPTOR_COUNT))
                    .map(index -> COMMON_HEADER_BYTES + index * DESCRIPTOR_BYTES)
                    .filter(descriptor -> fields.u8(descriptor) == DHCHAP)
                    .findFirst()
                    .orElseThrow(() -> new Refusal(Reason.PROTOCOL_UNUSABLE));
            return new Negotiate(
                    purpose,
                    ids(fields, at + HASHES, fields.u8(at + HASH_COUNT))
                            .mapToObj(Hash::withId)
                            .flatMap(Optional::stream)
                            .toList(),
                    ids(fields, at + GROUPS, fields.u8(at + GROUP_COUNT))
                            .mapToObj(DhGroup::withId)
                            .flatMap(Optional::stream)
                            .toList());
        }

        private static IntStream ids(Fields fields, int offset, int count) throws Refusal {
            Refusal.unless(count <= MAX_IDS, INCORRECT_PAYLOAD);
            return IntStream.range(offset, offset + count).map(fields::u8);
        }

        @Override
        public Fields fields() {
            int at = COMMON_HEADER_BYTES;
            Fields fields = Fields.allocate(at + DESCRIPTOR_BYTES)
                    .u16(KIND, ID)
                    .u8(PURPOSE, purpose.code)
                    .u8(DESCRIPTOR_COUNT, 1)
                    .u8(at, DHCHAP)
                    .u8(at + HASH_COUNT, hashes.size())
                    .u8(at + GROUP_COUNT, groups.size());
            for (int index = 0; index < hashes.size(); index++) {
                fields.u8(at + HASHES + index, hashes.get(index).id());
            }
            for (int index = 0; index < groups.size(); index++) {
                fields.u8(at + GROUPS + index, groups.get(index).id);
            }
            return fields;
        }
    }

    /// DH-HMAC-CHAP_Challenge.
    record Challenge(Hash hash, DhGroup group, Nonce nonce, byte[] publicValue) implements Message {
        private static final int ID = 0x01_01;
        private static final int HASH = 8;
        private static final int GROUP = 9;

        private static Challenge decode(Fields fields) throws Refusal {
            Hash hash = Hash.withId(fields.u8(HASH)).orElseThrow(() -> new Refusal(Reason.HASH_UNUSABLE));
            Refusal.unless(fields.u8(HASH_LENGTH) == hash.length(), INCORRECT_PAYLOAD);
            return new Challenge(
                    hash,
                    DhGroup.withId(fields.u8(GROUP)).orElseThrow(() -> new Refusal(Reason.GROUP_UNUSABLE)),
                    new Nonce(fields.bytes(HEADER_BYTES, hash.length()), fields.u32(SEQUENCE)),
                    fields.bytes(HEADER_BYTES + hash.length(), fields.u16(PUBLIC_VALUE_LENGTH)));
        }

        @Override
        public Fields fields() {
            return Fields.allocate(HEADER_BYTES + hash.length() + publicValue.length)
                    .u16(KIND, ID)
                    .u8(HASH_LENGTH, hash.length())
                    .u8(HASH, hash.id())
                    .u8(GROUP, group.id)
                    .u16(PUBLIC_VALUE_LENGTH, publicValue.length)
                    .u32(SEQUENCE, nonce.sequence())
                    .bytes(HEADER_BYTES, nonce.value())
                    .bytes(HEADER_BYTES + hash.length(), publicValue);
        }
    }

    /// DH-HMAC-CHAP_Reply.
    ///
    /// @param nonce the host's challenge. With sequence number 0 it only feeds the generated key and wants no
    /// response.
    record Answer(byte[] response, Optional<Nonce> nonce, byte[] publicValue) implements Message {
        private static final int ID = 0x02_01;

        private static Answer decode(Fields fields) {
            int length = fields.u8(HASH_LENGTH);
            var nonce = new Nonce(fields.bytes(HEADER_BYTES + length, length), fields.u32(SEQUENCE));
            return new Answer(
                    fields.bytes(HEADER_BYTES, length),
                    fields.u8(VALUE_IS_VALID) == 0 ? Optional.empty() : Optional.of(nonce),
                    fields.bytes(HEADER_BYTES + 2 * length, fields.u16(PUBLIC_VALUE_LENGTH)));
        }

        @Override
        public Fields fields() {
            Fields fields = Fields.allocate(HEADER_BYTES + 2 * response.length + publicValue.length)
                    .u16(KIND, ID)
                    .u8(HASH_LENGTH, response.length)
                    .u16(PUBLIC_VALUE_LENGTH, publicValue.length)
                    .bytes(HEADER_BYTES, response)
                    .bytes(HEADER_BYTES + 2 * response.length, publicValue);
            nonce.ifPresent(given -> fields.u8(VALUE_IS_VALID, 1)
                    .u32(SEQUENCE, given.sequence())
                    .bytes(HEADER_BYTES + response.length, given.value()));
            return fields;
        }
    }

    /// DH-HMAC-CHAP_Success1.
    ///
    /// @param response empty unless the host asked for one
    record Success1(int hashLength, byte[] response) implements Message {
        private static final int ID = 0x03_01;

        private static Success1 decode(Fields fields) {
            int length = fields.u8(HASH_LENGTH);
            return new Success1(length, fields.bytes(HEADER_BYTES, fields.u8(VALUE_IS_VALID) == 0 ? 0 : length));
        }

        @Override
        public Fields fields() {
            return Fields.allocate(HEADER_BYTES + response.length)
                    .u16(KIND, ID)
                    .u8(HASH_LENGTH, hashLength)
                    .u8(VALUE_IS_VALID, response.length == 0 ? 0 : 1)
                    .bytes(HEADER_BYTES, response);
        }
    }

    /// DH-HMAC-CHAP_Success2, which ends a two-way transaction.
    record Success2() implements Message {
        private static final int ID = 0x04_01;

        @Override
        public Fields fields() {
            return Fields.allocate(HEADER_BYTES).u16(KIND, ID);
        }
    }

    /// AUTH_Failure1 and AUTH_Failure2.
    record Failure(int kind, int explanation) implements Message {
        static final int FROM_CONTROLLER = 0xf1_00;
        static final int FROM_HOST = 0xf0_00;

        private static final int REASON = 6;
        private static final int EXPLANATION = 7;
        private static final int AUTHENTICATION_FAILURE = 1;

        @Override
        public Fields fields() {
            return Fields.allocate(COMMON_HEADER_BYTES)
                    .u16(KIND, kind)
                    .u8(REASON, AUTHENTICATION_FAILURE)
                    .u8(EXPLANATION, explanation);
        }
    }
}
