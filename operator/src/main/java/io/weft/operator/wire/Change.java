package io.weft.operator.wire;

/// One difference between what a CDC holds and what it should, for people to read.
///
/// @param action `register`, `deregister`, `add`, `replace` or `remove`
/// @param kind `port` or `zone`
public record Change(String action, String kind, String name) {
    @Override
    public String toString() {
        return action + " " + kind + " " + name;
    }
}
