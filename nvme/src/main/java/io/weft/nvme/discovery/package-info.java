/// Discovery as TP 8010 defines it: the log pages, Discovery Information Management, and the client that reads and
/// sends them.
@NullMarked
package io.weft.nvme.discovery;

import org.jspecify.annotations.NullMarked;
