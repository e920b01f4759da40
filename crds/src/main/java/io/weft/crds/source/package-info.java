/// Where resources come from: the API server, or the same YAML in files.
@NullMarked
package io.weft.crds.source;

import org.jspecify.annotations.NullMarked;
