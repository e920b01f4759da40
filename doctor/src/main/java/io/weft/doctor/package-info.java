/// What `weft status` and `weft doctor` find out about a cluster or a node. Nothing here changes either.
@NullMarked
package io.weft.doctor;

import org.jspecify.annotations.NullMarked;
