package io.weft.nvme.keys;

import io.weft.nvme.Nqn;
import java.util.List;

/// The keys that a controller accepts. Event loops call it, so it answers from memory.
public interface KeySource {
    /// Keys that never change.
    static KeySource of(List<? extends TlsKey> keys) {
        return of(keys, List.of());
    }

    static KeySource of(List<? extends TlsKey> tls, List<DhchapKeys> dhchap) {
        return new KeySet(tls, dhchap);
    }

    static KeySource of(TlsKey... keys) {
        return of(List.of(keys));
    }

    /// The PSKs that go by this identity. A version 0 identity does not tell keys apart, so there may be several.
    List<TlsPsk> find(PskIdentity identity);

    /// The DH-HMAC-CHAP keys that the host may use, each bound to it: its own, and then those that all share.
    List<DhchapKeys> dhchapKeys(Nqn host);

    /// Whether a TLS key for the subsystem or a DH-HMAC-CHAP secret was issued to this very host, as opposed to one
    /// that any host can use.
    boolean hasOwnKey(Nqn host, Nqn subsystem);

    /// Runs `listener` after each change of the keys, on a thread of the source, until the subscription is
    /// closed.
    default Subscription onChange(Runnable listener) {
        return () -> {};
    }

    interface Subscription extends AutoCloseable {
        @Override
        void close();
    }
}
