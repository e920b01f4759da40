package io.weft.doctor;

import com.fasterxml.jackson.annotation.JsonProperty;

/// The outcome of one check.
///
/// @param detail what was seen and, unless all is well, the next step
public record Finding(Result result, String subject, String detail) {
    public enum Result {
        @JsonProperty("ok")
        OK,
        /// Volumes work, but with less than they could have.
        @JsonProperty("warning")
        WARNING,
        @JsonProperty("failure")
        FAILURE
    }

    static Finding ok(String subject, String detail) {
        return new Finding(Result.OK, subject, detail);
    }

    static Finding warning(String subject, String detail) {
        return new Finding(Result.WARNING, subject, detail);
    }

    static Finding failure(String subject, String detail) {
        return new Finding(Result.FAILURE, subject, detail);
    }
}
