/// Text from outside: files as people save them, and strings that must be safe to print.
@NullMarked
package io.weft.nvme.text;

import org.jspecify.annotations.NullMarked;
