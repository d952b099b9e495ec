#!/usr/bin/env bash
# Makes sure that the named tools are there. On Debian and Ubuntu it installs what is missing;
# elsewhere it names it and fails.
#
# Usage: test/provision.sh TOOL...    (the tools are the cases of `describe`)
set -euo pipefail

pg_config=${PG_CONFIG:-pg_config}
python=${PYTHON:-python3}
no_cluster_setting=/etc/postgresql-common/createcluster.d/opkm-no-cluster.conf

has() { command -v "$1" >/dev/null; }
in_postgres() { has "$pg_config" && [ -e "$("$pg_config" "$1" 2>/dev/null)/$2" ]; }
has_header() { echo "#include <$2>" | "$1" -E - >/dev/null 2>&1; }
has_module() { "$python" -c "import $1" 2>/dev/null; }
has_package() { [ "$(dpkg-query -Wf "\${db:Status-Status}" "$1" 2>/dev/null)" = installed ]; }
has_jar() { [ -e "/usr/share/java/$1.jar" ]; }
has_fuzzer() { has clang && compgen -G "$(clang -print-runtime-dir)/*fuzzer*" >/dev/null; }

# Prints the Debian packages for a tool that is missing. MAJOR stands for PostgreSQL's version.
describe() {
    case $1 in
    compiler) has_header cc stdio.h || echo gcc libc6-dev ;;
    server) in_postgres --bindir initdb || echo postgresql-MAJOR ;;
    server-headers) in_postgres --includedir-server postgres.h || echo postgresql-server-dev-MAJOR ;;
    pgtap) in_postgres --sharedir extension/pgtap.control || echo postgresql-MAJOR-pgtap ;;
    timescaledb) in_postgres --sharedir extension/timescaledb.control || echo postgresql-MAJOR-timescaledb ;;
    pg_prove) has pg_prove || echo libtap-parser-sourcehandler-pgtap-perl ;;
    pytest | psycopg | psycopg2 | asyncpg | sqlalchemy) has_module "$1" || echo "python3-$1" ;;
    jdk) has javac || echo default-jdk-headless ;;
    jdbc) has_jar postgresql && has_jar junixsocket-common || echo libpostgresql-jdbc-java libjunixsocket-java ;;
    npm) has npm || echo nodejs npm ;;
    gnuplot) has gnuplot || echo gnuplot-nox ;;
    libfuzzer) has_fuzzer || echo clang libclang-rt-dev ;;
    debhelper) has dh && has g++ && has_package postgresql-all || echo build-essential debhelper postgresql-all ;;
    wine) has wine || echo wine wine64 ;;
    ip) has ip || echo iproute2 ;;
    mingw) has x86_64-w64-mingw32-gcc || echo gcc-mingw-w64-x86-64-win32 ;;
    s390x-headers) [ -e /usr/s390x-linux-gnu/include/stdio.h ] || echo libc6-dev-s390x-cross ;;
    s390x-compiler) has_header s390x-linux-gnu-gcc stdio.h || echo gcc-s390x-linux-gnu libc6-dev-s390x-cross ;;
    qemu-user) has qemu-aarch64 || echo qemu-user ;;
    arm64-compiler)
        has_header aarch64-linux-gnu-gcc stdio.h || echo gcc-aarch64-linux-gnu libc6-dev-arm64-cross
        ;;
    *) has "$1" || echo "$1" ;;
    esac
}

find_missing() {
    missing=()
    packages=()
    local tool needed
    for tool in "$@"; do
        read -ra needed <<<"$(describe "$tool")"
        if [ ${#needed[@]} -gt 0 ]; then
            missing+=("$tool")
            packages+=("${needed[@]}")
        fi
    done
}

give_up() {
    echo "Missing: ${missing[*]}. $1" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

postgres_major() {
    if "$pg_config" --version >/dev/null 2>&1; then
        "$pg_config" --version
    else
        apt-cache depends postgresql | grep 'Depends: postgresql-[0-9]'
    fi | grep -oE '[0-9]+' | sed -n 1p
}

# Of apt-get's output, shows the sizes at once, and then a line now and then.
report_progress() {
    local line finished=0
    while IFS= read -r line; do
        case $line in
        *"newly installed"* | "Need to get"* | "After this"* | Fetched*) echo "$line" ;;
        "Setting up"*) ((++finished % 20)) || echo "Set up $finished packages" ;;
        esac
    done
}

install_packages() {
    echo "Missing: ${missing[*]}. Updating the package lists, to install them with apt-get."
    as_root apt-get update -qq
    if [[ ${packages[*]} == *postgresql-* ]]; then
        packages=("${packages[@]/MAJOR/$(postgres_major)}")

        # The server's package would otherwise create a cluster and start it.
        as_root mkdir -p "${no_cluster_setting%/*}"
        trap 'as_root rm -f "$no_cluster_setting"' EXIT
        echo 'create_main_cluster = false' | as_root tee "$no_cluster_setting" >/dev/null
    fi

    echo "Installing ${packages[*]}. This can take several minutes."
    as_root env LC_ALL=C DEBIAN_FRONTEND=noninteractive \
        apt-get install -q --yes --no-install-recommends "${packages[@]}" | report_progress
}

find_missing "$@"
[ ${#missing[@]} -gt 0 ] || exit 0
has apt-get || give_up "Install them; on Debian they are: ${packages[*]/MAJOR/N}"
[ "$(id -u)" = 0 ] || has sudo || give_up "Install them as root: ${packages[*]/MAJOR/N}"
install_packages
find_missing "$@"
[ ${#missing[@]} -eq 0 ] || give_up "Debian's packages did not supply them for $pg_config."
