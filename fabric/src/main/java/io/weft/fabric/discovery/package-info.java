/// What every discovery controller does, whether it is a CDC or a DDC.
@NullMarked
package io.weft.fabric.discovery;

import org.jspecify.annotations.NullMarked;
