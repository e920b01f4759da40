/// `weft demo`: every part of Weft in one process, on loopback, with each claim checked before it is printed.
@NullMarked
package io.weft.cli.demo;

import org.jspecify.annotations.NullMarked;
