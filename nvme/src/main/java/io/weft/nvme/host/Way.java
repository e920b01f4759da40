package io.weft.nvme.host;

import io.weft.nvme.HostIdentity;
import io.weft.nvme.auth.HostAuth;
import io.weft.nvme.tls.HostTls;
import io.weft.nvme.tls.TlsMode;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.SequencedMap;

/// One way to connect. It uses one generation of keys and never falls back, because many targets look only at the
/// first key that is offered, and so that a connection proves which generation the target has.
///
/// @param generation empty if it uses no key
public record Way(OptionalLong generation, ConnectOptions options) {
    /// The ways that `mode` allows, best first: every TLS key comes before any connection without one. There are
    /// none if the keys do not reach to the encryption that is required.
    ///
    /// @param concatenate whether to generate a TLS key with DH-HMAC-CHAP
    /// @param generations most preferred first
    public static List<Way> of(
            HostIdentity host, TlsMode mode, boolean concatenate, SequencedMap<Long, HostKeys> generations) {
        ConnectOptions plain = ConnectOptions.of(host, HostTls.DISABLED);
        var withTls = new ArrayList<Way>();
        var without = new ArrayList<Way>();
        generations.forEach((number, keys) -> {
            ConnectOptions inBand = keys.dhchap()
                    .map(HostAuth::of)
                    .map(auth -> plain.withAuth(concatenate ? auth.withConcatenation() : auth))
                    .orElse(plain);
            if (keys.tls().isPresent() && mode != TlsMode.DISABLED) {
                HostTls tls = HostTls.required(keys.tls().get()).withIdentityVersion(keys.version());
                withTls.add(new Way(OptionalLong.of(number), inBand.withTls(tls)));
            }
            if (keys.dhchap().isPresent()) {
                without.add(new Way(OptionalLong.of(number), inBand));
            }
        });
        // An impostor could otherwise escape two-way authentication just by failing it.
        boolean authenticates = !generations.isEmpty()
                && generations.firstEntry().getValue().dhchap().isPresent();
        if (!authenticates && !concatenate) {
            without.add(new Way(OptionalLong.empty(), plain));
        }
        if (mode != TlsMode.REQUIRED) {
            withTls.addAll(without);
        }
        return List.copyOf(withTls);
    }
}
