package io.weft.fabric.target.internal;

import io.weft.nvme.Nqn;

/// How far the copy of a file target has come. The bytes count the namespaces' sizes, with their holes.
public record CopyProgress(Nqn nqn, int namespaces, long verifiedBytes, long totalBytes) {}
