/// The names that every part of Weft shares: who a host or subsystem is, and where it listens.
@NullMarked
package io.weft.nvme;

import org.jspecify.annotations.NullMarked;
