/// `weft qualify`: what Weft can do with one target. [io.weft.doctor.internal.Qualification] is the way in. Each
/// record of a [io.weft.doctor.internal.Report] holds the facts of one subject and puts them into words. Only `Trial`
/// changes anything on a target.
@NullMarked
package io.weft.doctor.internal;

import org.jspecify.annotations.NullMarked;
