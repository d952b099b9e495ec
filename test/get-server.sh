#!/usr/bin/env bash
# Puts a private PostgreSQL with pgTAP in a folder, unless it is there from an earlier run.
# FOLDER/pg_config then describes the server. Nothing is installed outside FOLDER.
#
# Usage: test/get-server.sh conda MAJOR FOLDER      conda-forge's, with the compiler that it names
#        test/get-server.sh emulated ARCH FOLDER    Debian's for s390x or arm64, run by qemu-user
#        test/get-server.sh windows ARCH FOLDER     cross-built from Debian's source package
set -euo pipefail

kind=$1 variant=$2 server=$(realpath -m "$3")
pg_config=${PG_CONFIG:-pg_config}
[ ! -e "$server/pg_config" ] || exit 0

# The emulated and Windows servers have the major version of the system's.
major=$("$pg_config" --version | grep -oE '[0-9]+' | sed -n 1p)

# pgTAP is plain SQL, so the system's copy works on any server.
copy_pgtap() {
    cp "$("$pg_config" --sharedir)"/extension/pgtap* "$1/extension/"
}

# Runs apt-get on lists of its own, and as if no package were installed.
private_apt() {
    apt-get -qq -o "Dir::State=$server/apt" -o Dir::State::status=/dev/null \
        -o "Dir::Cache=$server/apt" -o "Dir::Etc::SourceList=$server/apt/sources.list" \
        -o Dir::Etc::SourceParts=/dev/null -o "APT::Sandbox::User=$(id -un)" \
        -o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture" "$@"
}

# Points private_apt at the system's Debian mirrors. The argument is deb or deb-src.
set_up_apt() {
    mkdir -p "$server"/apt/{lists,archives}/partial
    apt-get indextargets --format "$1 \$(REPO_URI) \$(RELEASE) main" 'Label: Debian' |
        sort -u >"$server/apt/sources.list"
    [ -s "$server/apt/sources.list" ] || { echo "apt has no list of Debian's packages." >&2 && exit 1; }
    private_apt update
}

get_conda() {
    command -v micromamba >/dev/null || { echo "Missing: micromamba. Install it." >&2 && exit 1; }
    micromamba create --quiet --yes --prefix "$server" --override-channels --channel conda-forge \
        "postgresql=$variant" gcc_linux-64 sysroot_linux-64=2.17
    copy_pgtap "$("$server/bin/pg_config" --sharedir)"
    ln -s bin/pg_config "$server/pg_config"
}

get_emulated() {
    local architecture=$variant bindir=usr/lib/postgresql/$major/bin package program
    set_up_apt deb
    private_apt install --download-only --no-install-recommends --yes "postgresql-$major"
    (cd "$server/apt/archives" && private_apt download "postgresql-server-dev-$major")
    for package in "$server"/apt/archives/*.deb; do
        dpkg-deb --extract "$package" "$server"
    done
    rm -r "$server/apt"
    [ -e "$server/lib" ] || ln -s usr/lib "$server/lib"

    # A script takes the place of each program, so the kernel need not know about qemu. PostgreSQL
    # finds its files from argv[0], which stays the script's path.
    for program in "$server/$bindir"/* "$server/${bindir%bin}"lib/pgxs/src/test/regress/pg_regress; do
        mv "$program" "$program.$variant"
        printf '#!/bin/sh\nexec qemu-%s -L "%s" -0 "%s" "%s" "$@"\n' \
            "${variant/arm64/aarch64}" "$server" "\$0" "$program.$variant" >"$program"
        chmod +x "$program"
    done
    copy_pgtap "$server/usr/share/postgresql/$major"
    ln -s "$bindir/pg_config" "$server/pg_config"
}

build_for_windows() {
    local architecture=amd64 part
    set_up_apt deb-src
    cd "$server/apt"
    private_apt source --download-only "postgresql-$major"
    tar -xf ./*.orig.tar.* --strip-components=1
    unset MAKEFLAGS MAKELEVEL COPT
    {
        ./configure --host="$variant"-w64-mingw32 --prefix="$server/pgsql" --without-icu --without-readline \
            --without-zlib --with-system-tzdata=/usr/share/zoneinfo CFLAGS=-O1
        make -C src/backend generated-headers
        for part in config src/{include,common,port,backend,backend/snowball,backend/utils/mb/conversion_procs} \
            src/{interfaces/libpq,bin/initdb,bin/pg_ctl,pl/plpgsql,makefiles}; do
            make -j"$(nproc)" -C "$part" install
        done
        make -C src install-local
    } >"$server/build.log" 2>&1
    cd "$server"
    rm -r apt
}

get_windows() {
    local prefix=$server/pgsql regress=pgxs/src/test/regress
    echo "Building it takes several minutes. The log is $server/build.log"
    build_for_windows
    copy_pgtap "$prefix/share"

    # make and the test clients run natively.
    mkdir -p "$prefix/lib/$regress"
    ln -s "$("$pg_config" --pkglibdir)/$regress/pg_regress" "$prefix/lib/$regress/"
    ln -s "$("$pg_config" --bindir)/psql" "$prefix/bin/"
    cat >"$server/pg_config" <<SCRIPT
#!/bin/sh
case \$1 in
--bindir) echo "$prefix/bin" ;;
--libdir | --pkglibdir) echo "$prefix/lib" ;;
--includedir | --pkgincludedir) echo "$prefix/include" ;;
--pgxs) echo "$prefix/lib/pgxs/src/makefiles/pgxs.mk" ;;
*) echo "$prefix/share" ;;
esac
SCRIPT
    chmod +x "$server/pg_config"
}

echo "Setting up PostgreSQL ($kind $variant) in $server"
rm -rf "$server"
"get_$kind"
