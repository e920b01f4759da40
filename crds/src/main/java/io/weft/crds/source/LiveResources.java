package io.weft.crds.source;

/// Resources that follow their source. While the source is unreachable or malformed, the last good view stays.
public interface LiveResources extends Resources, AutoCloseable {
    /// Runs `listener` after each change, on the source's thread: it must not block.
    void onChange(Runnable listener);

    @Override
    void close();
}
