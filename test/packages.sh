#!/usr/bin/env bash
# Builds the Debian package or the Docker image in throwaway containers, and tries the result.
# It needs root, but no container engine and no image registry: the base image is a stand-in for the
# official one, made of Debian 12 and its PostgreSQL. The stand-in is kept in CACHE.
#
# Usage: test/packages.sh deb|docker CACHE
set -euo pipefail
cd "$(dirname "$0")/.."

suite=bookworm major=15
base=$2/postgres-$major-$suite.tar
version=$(sed -n "s/^default_version = '\(.*\)'/\1/p" opkm.control)
scratch=$(mktemp -d "${TMPDIR:-/tmp}/opkm.XXXXXX")
trap 'rm -rf --one-file-system "$scratch"' EXIT
export BUILDAH_ISOLATION=chroot

buildah() { command buildah --storage-driver vfs --root "$scratch/images" --runroot "$scratch/run" "$@"; }
fail() { echo "$1" >&2 && exit 1; }

# Runs a shell command in a container.
inside() { buildah run --volume "$scratch/source:/opkm" "$1" sh -ec "$2"; }

create_base_image() {
    if [ ! -e "$base" ]; then
        echo "Creating $base"
        mkdir -p "${base%/*}"
        # shellcheck disable=SC2016 # mmdebstrap sets $1.
        mmdebstrap --quiet --variant=minbase --format=tar --include="postgresql-$major" \
            --setup-hook='mkdir -p "$1/etc/postgresql-common/createcluster.d"' \
            --setup-hook='echo "create_main_cluster = false" >"$1/etc/postgresql-common/createcluster.d/none.conf"' \
            "$suite" "$base.partial"
        mv "$base.partial" "$base"
    fi
    buildah from --name base scratch >/dev/null
    buildah add --quiet base "$base" /
    buildah config --env PATH=/usr/sbin:/usr/bin:/sbin:/bin base
    buildah commit --quiet --rm base "postgres:$major" >/dev/null
}

# Starts a server in the container, on a private socket, and checks opkm's version and a search.
check_query() {
    local answer
    answer=$(buildah run --user postgres --workingdir /tmp "$1" sh -e <<SCRIPT
export PATH=/usr/lib/postgresql/$major/bin:\$PATH PGDATA=/tmp/data PGHOST=/tmp
initdb --no-sync --auth=trust >/dev/null
pg_ctl start --silent --log=/tmp/log --options='-k /tmp -c listen_addresses='
trap 'pg_ctl stop --silent' EXIT
psql -XqAt -c 'CREATE EXTENSION opkm' -c "SELECT extversion, opkm_matches('{1,10,6,4,8,5,7,9,3}', '{1,4,2,5,11}', 1)
                                          FROM pg_extension WHERE extname = 'opkm'"
SCRIPT
    )
    [ "$answer" = "$version|4" ] || fail "The query returned \"$answer\", not \"$version|4\"."
}

test_deb() {
    local package=postgresql-$major-opkm
    mkdir "$scratch/source"
    git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$scratch/source"
    buildah from --pull-never --name builder "postgres:$major" >/dev/null
    inside builder 'cd /opkm; test/provision.sh make lintian; make deb'
    inside builder 'lintian --allow-root --fail-on error,warning /opkm/build/deb/*.changes'

    buildah from --pull-never --name user "postgres:$major" >/dev/null
    inside user 'find /etc /usr | sort' >"$scratch/files"
    inside user "dpkg --install /opkm/build/deb/${package}_${version}_*.deb"
    check_query user
    inside user "dpkg --purge $package"
    inside user 'find /etc /usr | sort' | diff "$scratch/files" - || fail "Removing the package left changes."
}

test_docker() {
    buildah build --pull-never --build-arg "PG_MAJOR=$major" --tag opkm .
    buildah from --pull-never --name user opkm >/dev/null
    check_query user
    # shellcheck disable=SC2016 # The container's shell expands $tool.
    buildah run user sh -c 'for tool in cc gcc clang make; do ! command -v $tool || exit 1; done' ||
        fail "The image has build tools."
}

[ "$(id -u)" = 0 ] || fail "This test needs root."
create_base_image
"test_$1"
echo "test-$1: passed"
