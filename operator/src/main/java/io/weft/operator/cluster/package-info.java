/// The operator as it runs in Kubernetes: watches, leader election, and every write to the API server.
@NullMarked
package io.weft.operator.cluster;

import org.jspecify.annotations.NullMarked;
