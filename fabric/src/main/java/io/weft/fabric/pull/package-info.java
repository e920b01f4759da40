/// Pull registration: a CDC reads other discovery controllers' logs, when told to or when they ask by kickstart or
/// mDNS.
@NullMarked
package io.weft.fabric.pull;

import org.jspecify.annotations.NullMarked;
