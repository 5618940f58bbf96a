#!/bin/sh
# Print the folder of PostgreSQL's server programs, which the tests start. With --install, get them if need be.
set -eu
own="$(cd "$(dirname "$0")/.." && pwd)/.venv/postgresql"

find_programs() {
    for initdb in "$(command -v initdb)" /usr/lib/postgresql/*/bin/initdb /usr/pgsql-*/bin/initdb "$own/bin/initdb"; do
        if [ -x "$initdb" ]; then
            dirname "$(realpath "$initdb")"
            exit 0
        fi
    done
}

find_programs
if [ "${1:-}" = --install ]; then
    if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
        apt-get update -qq >&2
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq postgresql >&2
    elif conda=$(command -v micromamba || command -v conda); then
        "$conda" create --yes --quiet --prefix "$own" --override-channels --channel conda-forge postgresql >&2
    fi
    find_programs
fi
echo "The tests need PostgreSQL's server programs: install postgresql with apt, Homebrew or conda." >&2
exit 1
