# The one image that every Weft pod runs, for amd64 and arm64.

# The jars are the same for every architecture, so they are built once, natively.
FROM --platform=$BUILDPLATFORM debian:trixie-slim AS build
RUN apt-get update \
 && apt-get install --yes --no-install-recommends binutils openjdk-25-jdk-headless
RUN apt-get install --yes --no-install-recommends ca-certificates maven
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/root/.m2/repository \
    mvn --batch-mode --quiet --projects cli --also-make -Dmaven.test.skip -Dassembly.skipAssembly package

# To use jars that are already built, pass --build-context jars=cli/target.
FROM scratch AS jars
COPY --from=build /src/cli/target/ /

FROM debian:trixie-slim AS java
RUN apt-get update \
 && apt-get install --yes --no-install-recommends binutils openjdk-25-jdk-headless
RUN jlink --output /opt/java --strip-debug --no-header-files --no-man-pages --generate-cds-archive \
      --exclude-files='**.debuginfo' \
      --add-modules java.logging,java.naming,java.net.http,java.sql,java.xml \
      --add-modules jdk.httpserver,jdk.management,jdk.net,jdk.unsupported

FROM debian:trixie-slim
RUN apt-get update \
 && apt-get install --yes --no-install-recommends cryptsetup-bin dmsetup e2fsprogs xfsprogs mount \
      ibverbs-providers librdmacm1t64 librbd1 \
 && rm -rf /var/lib/apt/lists/* /var/cache/apt/*
COPY --from=java /opt/java /opt/java
COPY cli/weft-in-image /usr/local/bin/weft
COPY cli/as-io-flusher cli/jvm.options cli/cdc.options LICENSE /opt/weft/
COPY examples/*.yaml /opt/weft/examples/
COPY --from=jars /lib /opt/weft/lib
COPY --from=jars /weft.jar /opt/weft/
# An ahead-of-time cache of the classes that an engine needs shortens the pause of its restart.
RUN WEFT_JAVA_OPTS='-Xmx192m -XX:AOTCacheOutput=/opt/weft/weft.aot' weft rehearse /tmp/rehearsal \
 && rm -r /tmp/rehearsal \
 && echo -XX:AOTCache=/opt/weft/weft.aot >>/opt/weft/jvm.options
ENV LANG=C.UTF-8
USER 65532:65532
ENTRYPOINT ["weft"]
CMD ["--help"]
