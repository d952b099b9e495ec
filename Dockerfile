# The official PostgreSQL image with opkm added. The compiler stays in the first stage.
#
#   docker build --build-arg PG_MAJOR=17 --tag opkm:17 .
ARG PG_MAJOR=18
ARG BASE=postgres:$PG_MAJOR

FROM $BASE AS build
ARG PG_MAJOR
RUN apt-get update && \
    apt-get install --yes --no-install-recommends gcc libc6-dev make "postgresql-server-dev-$PG_MAJOR"
COPY . /opkm
RUN make -C /opkm -j"$(nproc)" install DESTDIR=/staged PG_CONFIG="/usr/lib/postgresql/$PG_MAJOR/bin/pg_config"

FROM $BASE
COPY --from=build /staged/usr /usr
