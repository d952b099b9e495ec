#!/usr/bin/env bash
# Runs a command against a throwaway server that has this build of opkm, and then removes it.
# The server listens on a private socket only, and nothing is installed in the system's PostgreSQL.
#
# Usage: test/with-server.sh COMMAND...
#   OPKM_BUILD=FOLDER    tests the VPATH build there, such as build/assertions
#   OPKM_IN_PLACE=1      installs opkm into the server's own folders, and removes it afterwards:
#                        for a private server that is not relocatable
#   OPKM_SHARDS=N        also starts N servers on the ports after PGPORT
#   OPKM_MODULES=FILES   more shared libraries for the servers' $libdir
#   OPKM_PRELOAD=NAMES   the servers' shared_preload_libraries
#   OPKM_KILLS=1         the command kills backends, so signal 9 is no failure
#   OPKM_VALGRIND=1      runs the servers under valgrind
set -euo pipefail

pg_config=${PG_CONFIG:-pg_config}
project=$(cd "$(dirname "$0")/.." && pwd)
bindir=$("$pg_config" --bindir)
libdir=$("$pg_config" --pkglibdir)
sharedir=$("$pg_config" --sharedir)
read -ra modules <<<"${OPKM_MODULES:-}"
wrapper=()

# None of the user's settings may lead a client to another server.
for variable in "${!PG@}"; do
    [ "$variable" = PG_CONFIG ] || unset "$variable"
done
scratch=$(mktemp -d "${TMPDIR:-/tmp}/opkm.XXXXXX")
staged=$scratch/install
[ -z "${OPKM_IN_PLACE:-}" ] || staged=
export PGHOST=$scratch/run PGPORT=5432 PGUSER=postgres PGDATABASE=postgres PGCLIENTENCODING=UTF8
export PATH=$bindir:$PATH PSQLRC=/dev/null

# PostgreSQL refuses to run as root.
as_server_user() (
    cd "$PGHOST"
    if [ "$(id -u)" = 0 ]; then
        setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups "$@"
    else
        "$@"
    fi
)

make_in_build() {
    "${MAKE:-make}" -s -C "${OPKM_BUILD:-$project}" "$1" DESTDIR="$staged" PG_CONFIG="$pg_config" >/dev/null
}

clean_up() {
    local status=$? data
    for data in "$PGHOST"/data-*; do
        [ ! -e "$data/postmaster.pid" ] ||
            as_server_user "$bindir/pg_ctl" stop -D "$data" -m fast -s || status=1
    done
    [ -n "$staged" ] || make_in_build uninstall || status=1

    # A crash or a memory error fails the run even if no client noticed.
    if grep -sE -A 25 "terminated by signal ${OPKM_KILLS:+[0-8]}|^TRAP|PANIC|^==[0-9]+== " "$scratch"/log-* >&2; then
        status=1
    fi
    rm -rf "$scratch"
    exit "$status"
}

# The server finds its files relative to its executable, so a copy of that sees a tree of our own.
stage_server() {
    mkdir -p "$staged$bindir" "$staged$libdir" "$staged$sharedir"
    cp "$bindir/postgres" "$staged$bindir/"
    cp -Rs "$libdir/." "$staged$libdir/"
    cp -Rs "$sharedir/." "$staged$sharedir/"
    find "$staged$libdir" "$staged$sharedir" -mindepth 1 -name 'opkm*' -prune -exec rm -r {} +
}

install_build() {
    make_in_build install
    [ ${#modules[@]} -eq 0 ] || cp "${modules[@]}" "$staged$libdir/"
    if [ -n "${OPKM_VALGRIND:-}" ]; then
        cp "$project/test/valgrind.supp" "$scratch/"
        wrapper=(valgrind -q --num-callers=20 "--suppressions=$scratch/valgrind.supp")
    fi
    find "$scratch" ! -type l -exec chmod a+rX {} +
}

start_server() {
    local port=$1 data=$PGHOST/data-$1 log=$scratch/log-$1
    as_server_user "$bindir/initdb" -D "$data" -U "$PGUSER" -A trust -E UTF8 --no-locale --no-sync \
        >/dev/null

    # In a process group of its own, so that Ctrl-C in psql cancels a query and not the server.
    set -m
    as_server_user "${wrapper[@]}" "$staged$bindir/postgres" -D "$data" -k "$PGHOST" -p "$port" \
        -c listen_addresses= -c fsync=off -c autovacuum=off -c timezone=UTC \
        -c "shared_preload_libraries=${OPKM_PRELOAD:-}" </dev/null >"$log" 2>&1 &
    set +m
    until pg_isready -q -p "$port"; do
        kill -0 $! 2>/dev/null || { cat "$log" >&2 && return 1; }
        sleep 0.1
    done
}

# A server that is not relocatable ignores the staged tree, and would load any installed opkm.
check_server_folders() {
    local folder
    while IFS= read -r folder; do
        [ "$folder" -ef "$staged$libdir" ] || [ "$folder" -ef "$staged$sharedir" ] || {
            echo "This PostgreSQL is not relocatable, so it would not load this build of opkm." >&2
            echo "If the server is yours to change, set OPKM_IN_PLACE=1 to install the build into it." >&2
            return 1
        }
    done <<<"$(psql -XAtc "SELECT setting FROM pg_config WHERE name IN ('PKGLIBDIR', 'SHAREDIR')")"
}

trap clean_up EXIT
trap 'exit 130' INT TERM HUP
[ -z "$staged" ] || stage_server
install_build
mkdir -m 700 "$PGHOST"
[ "$(id -u)" != 0 ] || chown nobody "$PGHOST"
for ((server = 0; server <= ${OPKM_SHARDS:-0}; server++)); do
    start_server $((PGPORT + server))
done
check_server_folders
"$@"
