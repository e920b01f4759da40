/// What end-to-end tests share: real processes, outside tools, an API server and a Linux guest.
@NullMarked
package io.weft.e2e;

import org.jspecify.annotations.NullMarked;
