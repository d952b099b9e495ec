#!/usr/bin/env bash
# Runs a command against a throwaway Windows server under Wine, as test/with-server.sh does for a
# native one. PG_CONFIG names a server from test/get-server.sh, and OPKM_BUILD the build of opkm for it.
#
# Usage: test/with-wine.sh COMMAND...
set -euo pipefail

# Wine has no Unix sockets, so the server's loopback port is kept private by a network namespace.
if [ -z "${OPKM_IN_NAMESPACE:-}" ]; then
    OPKM_IN_NAMESPACE=1 exec unshare --map-root-user --net "$0" "$@"
fi
PATH=$PATH:/usr/sbin ip link set lo up

for variable in "${!PG@}"; do
    [ "$variable" = PG_CONFIG ] || unset "$variable"
done
scratch=$(mktemp -d "${TMPDIR:-/tmp}/opkm.XXXXXX")
bindir=$("$PG_CONFIG" --bindir)
staged=$scratch/install
export PGHOST=127.0.0.1 PGPORT=5432 PGUSER=postgres PGDATABASE=postgres PGCLIENTENCODING=UTF8
export PATH=$bindir:$PATH PSQLRC=/dev/null WINEPREFIX=$scratch/wine WINEDEBUG=-all

clean_up() {
    local status=$?
    wineserver --kill || true
    wineserver --wait
    if grep -sE -A 25 'terminated by exception|^TRAP|PANIC' "$scratch/log" >&2; then
        status=1
    fi
    rm -rf "$scratch"
    exit "$status"
}

trap clean_up EXIT
trap 'exit 130' INT TERM HUP
mkdir -p "$staged${bindir%/bin}"
cp -R "${bindir%/bin}/." "$staged${bindir%/bin}/"
"${MAKE:-make}" -s -C "$OPKM_BUILD" install DESTDIR="$staged" PG_CONFIG="$PG_CONFIG" >/dev/null

wine "$staged$bindir/initdb.exe" -D "$scratch/data" -U "$PGUSER" -A trust -E UTF8 --no-locale --no-sync \
    </dev/null >"$scratch/log" 2>&1 || { cat "$scratch/log" >&2 && exit 1; }

# Wine cannot pin a segment of dynamic shared memory, which parallel plans do, so the memory is reserved
# at the start. A worker takes seconds to start under Wine, so the leader runs these plans alone.
wine "$staged$bindir/pg_ctl.exe" start -s -D "$scratch/data" -l "$scratch/log" \
    -o "-h $PGHOST -c fsync=off -c autovacuum=off -c timezone=UTC" \
    -o "-c min_dynamic_shared_memory=256MB -c max_worker_processes=0" </dev/null ||
    { cat "$scratch/log" >&2 && exit 1; }
"$@"
