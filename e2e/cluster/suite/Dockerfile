# Stands in for the images of the storage tests that need a BusyBox, or Kubernetes' agnhost.
FROM debian:trixie-slim
RUN apt-get update \
 && apt-get install --yes --no-install-recommends busybox \
 && busybox --install -s /usr/local/bin \
 && ln -sf busybox /usr/bin/sh
COPY agnhost /
ENTRYPOINT ["/agnhost"]
CMD ["pause"]
