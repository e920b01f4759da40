/// The custom resources. Annotations on their fields are the schema: the definitions are generated from them, and
/// [io.weft.crds.Validation] holds files to the same rules. Constructors refuse nothing, so that one bad object
/// cannot stop a watch.
@NullMarked
package io.weft.crds;

import org.jspecify.annotations.NullMarked;
