#!/usr/bin/env bash
# Holds the working tree to the release: what was written against that commit must still work.
#
#     tests/compatibility.sh [api] [rust] [python]      # all three by default
#
#   api     cargo-semver-checks on the three published crates; `cargo install cargo-semver-checks --locked` gets it
#   rust    the release's tests, which use the public crates and the command, built against today's crates
#   python  the release's Python tests, on today's package; run .ci/python first, which builds it
set -uo pipefail
cd "$(dirname "$0")/.."

release=9cc9c90
root=$PWD
target=${CARGO_TARGET_DIR:-$root/target}

# The release's tests that pin what was never promised, or a result that has been corrected.
excused=(
    # Wording for people: plans, messages, reports and the manual's transcripts.
    plans:: messages:: manual::
    each_kind_of_fault_is_drawn_at_its_smallest
    # It expects `complete` to be null for a tag chain, whose class is checked.
    the_unambiguous_files_pass
)

# The release's files, but for the crates' sources, which are today's.
lay_out() {
    rm -rf "$1" && mkdir -p "$1"
    git archive "$release" -- . ':!engine' ':!parsers' ':!grammars/src' ':!grammars/Cargo.toml' \
        ':!python/semichart' ':!python/src' ':!python/Cargo.toml' | tar -x -C "$1"
    ln -s "$root/python/semichart" "$1/python/semichart"
    sed -e 's/^members = .*/members = ["tests"]/' -e '/^default-members/d' -e "s|path = \"|path = \"$root/|" \
        Cargo.toml >"$1/Cargo.toml"
    cp Cargo.lock "$1/"
}

check_api() {
    cargo semver-checks --baseline-rev "$release" --release-type minor \
        --package semichart --package semichart-grammars --package semichart-parsers
}

check_rust() {
    (cd "$tree" && INSTA_UPDATE=no cargo test --target-dir "$target" --no-fail-fast --tests -- "${excused[@]/#/--skip=}")
}

check_python() {
    (cd "$tree" && PYTHONPATH="$tree/python" "$(bash "$root/.ci/venv")/bin/pytest")
}

tree=$target/release-tests
lay_out "$tree" || exit 1
[ $# -gt 0 ] || set -- api rust python
broken=()
for check in "$@"; do
    "check_$check" || broken+=("$check")
done
if [ ${#broken[@]} -gt 0 ]; then
    echo "not as in the release, or not run: ${broken[*]}" >&2
    exit 1
fi
