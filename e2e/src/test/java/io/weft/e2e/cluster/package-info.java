/// The chart and the image on a real Kubernetes.
@NullMarked
package io.weft.e2e.cluster;

import org.jspecify.annotations.NullMarked;
