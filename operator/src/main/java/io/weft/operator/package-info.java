/// Applies manifests to the fabric once, without a cluster.
@NullMarked
package io.weft.operator;

import org.jspecify.annotations.NullMarked;
