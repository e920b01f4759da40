/// Everything that the operator says in NVMe: reading what a CDC holds, sending the difference, and asking a target
/// for its ports.
@NullMarked
package io.weft.operator.wire;

import org.jspecify.annotations.NullMarked;
