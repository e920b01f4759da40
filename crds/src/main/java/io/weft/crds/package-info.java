/// The custom resources, and the names that the operator and the CSI driver share.
@NullMarked
package io.weft.crds;

import org.jspecify.annotations.NullMarked;
