/// What has to happen before the operator and the engines may be removed from a cluster.
@NullMarked
package io.weft.operator.removal;

import org.jspecify.annotations.NullMarked;
