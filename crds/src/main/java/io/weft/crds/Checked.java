package io.weft.crds;

/// A part of a spec with rules that the schema states in CEL. This states them again for files, which no API server
/// sees.
interface Checked {
    /// Called once each field has passed its own annotations.
    void check(Validation at);
}
