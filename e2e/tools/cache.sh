# Sourced by the scripts that keep slow work outside the checkout.
cache=${XDG_CACHE_HOME:-$HOME/.cache}/podrouter

# key FILE...: a short digest of the files.
key() { cat "$@" | sha256sum | cut -c1-16; }

# cached DIR FUNCTION: has FUNCTION fill a new folder that then becomes DIR, unless DIR exists.
cached() {
  mkdir -p "$cache"
  {
    flock 9
    [[ -d $1 ]] && return
    rm -rf "$1.partial"
    mkdir "$1.partial"
    "$2" "$1.partial" >&2
    mv "$1.partial" "$1"
  } 9>"$1.lock"
}
