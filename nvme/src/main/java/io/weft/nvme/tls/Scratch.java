package io.weft.nvme.tls;

import io.netty.util.concurrent.FastThreadLocal;

/// Where a cipher's output lands on its way into a direct buffer. One array for each event loop stays in the cache.
final class Scratch {
    private static final FastThreadLocal<byte[]> ARRAY = new FastThreadLocal<>() {
        @Override
        protected byte[] initialValue() {
            return new byte[RecordCipher.MAX_RECORD];
        }
    };

    private Scratch() {}

    /// Good until the caller next calls into the pipeline.
    static byte[] get() {
        return ARRAY.get();
    }
}
