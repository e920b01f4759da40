/// What the operator and the driver agree on between themselves. It is outside the promise of compatibility.
@NullMarked
package io.weft.crds.internal;

import org.jspecify.annotations.NullMarked;
