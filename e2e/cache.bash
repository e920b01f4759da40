# shellcheck shell=bash
# Sourced by the scripts that build something slow once for each machine.

cache_root=${XDG_CACHE_HOME:-$HOME/.cache}/weft

# Prints a short digest of standard input, to name a cache entry after its inputs.
digest() {
  sha256sum | cut -c1-16
}

# cached PATH COMMAND...
#
# Makes PATH unless it exists, by running COMMAND with one more argument: the path to write. The
# result appears whole or not at all, and concurrent callers wait for the first.
cached() {
  local entry=$1
  shift
  [[ -e $entry ]] && return
  mkdir -p "${entry%/*}"
  (
    flock 9
    [[ -e $entry ]] && exit
    rm -rf --one-file-system "$entry.partial"
    echo "building $entry" >&2
    "$@" "$entry.partial" >&2 9>&-
    mv -T "$entry.partial" "$entry"
  ) 9>"$entry.lock"
}
