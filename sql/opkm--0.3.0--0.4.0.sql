\echo Use "ALTER EXTENSION opkm UPDATE" to load this file. \quit

-- Searches that answer in the table's own keys. They are not STRICT, since a NULL max_gap means no limit.
-- "any" gives the series a type of its own, which a second anyarray would not.

CREATE FUNCTION opkm_find(
    keys anyarray, series "any", pattern anycompatiblearray, k int DEFAULT 0, overlap opkm_overlap DEFAULT 'all',
    max_gap interval DEFAULT NULL, allow_duplicates boolean DEFAULT false)
RETURNS TABLE (first_key anyelement, last_key anyelement, length int, mismatches int, ignored anyarray)
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_find(anyarray, "any", anycompatiblearray, int, opkm_overlap, interval, boolean) IS
    'the matches with up to k mismatches, by their keys, with the series taken in order of key';

CREATE FUNCTION opkm_closest(
    keys anyarray, series "any", pattern anycompatiblearray, n int DEFAULT 1,
    max_gap interval DEFAULT NULL, allow_duplicates boolean DEFAULT false)
RETURNS TABLE (
    first_key anyelement, last_key anyelement, length int, mismatches int, ignored anyarray, correlation float8)
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE SUPPORT opkm_best_support;
COMMENT ON FUNCTION opkm_closest(anyarray, "any", anycompatiblearray, int, interval, boolean) IS
    'the n most similar windows that do not overlap, by their keys: the fewest mismatches, then the highest correlation';

ALTER TYPE opkm_overlap ADD VALUE 'streak';

-- From chunks to an array

CREATE FUNCTION opkm_concat_transition(internal, "any", anyarray)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_concat_transition(internal, "any", anyarray) IS 'part of opkm_concat';

CREATE FUNCTION opkm_concat_final(internal, "any", anyarray)
RETURNS anyarray
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_concat_final(internal, "any", anyarray) IS 'part of opkm_concat';

CREATE AGGREGATE opkm_concat(key "any", chunk anyarray) (
    SFUNC = opkm_concat_transition,
    STYPE = internal,
    SSPACE = -1,
    FINALFUNC = opkm_concat_final,
    FINALFUNC_EXTRA,
    COMBINEFUNC = opkm_locate_combine,
    SERIALFUNC = opkm_locate_serialize,
    DESERIALFUNC = opkm_locate_deserialize,
    PARALLEL = SAFE
);
COMMENT ON AGGREGATE opkm_concat("any", anyarray) IS 'the chunks joined into one array, in order of key';
