package io.weft.e2e.cluster;

/// The first release, from which an upgrade must work.
final class Release {
    static final String COMMIT = "627a8af";

    private Release() {}
}
