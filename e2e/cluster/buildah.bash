# shellcheck shell=bash
# Sourced, from the top of the checkout, by the scripts that build images.

# shellcheck source=e2e/cache.bash
source e2e/cache.bash
mkdir -p "$cache_root/buildah"

# Everything stays in the cache, apart from any other images on the machine.
buildah() {
  TMPDIR=$cache_root/buildah command buildah --root "$cache_root/buildah/images" --runroot "$cache_root/buildah/run" "$@"
}
