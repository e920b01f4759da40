/// `weft agent`: follows one NvmeSubsystem and its NvmeVolumes, and makes a storage server match. Every step can be
/// done twice, so whatever a kill cuts short is simply done again.
@NullMarked
package io.weft.agent.internal;

import org.jspecify.annotations.NullMarked;
