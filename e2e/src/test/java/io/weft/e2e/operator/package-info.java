/// `weft operator` under the chart's RBAC, against a real API server, real CDCs and real targets.
@NullMarked
package io.weft.e2e.operator;

import org.jspecify.annotations.NullMarked;
