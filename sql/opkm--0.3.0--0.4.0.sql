\echo Use "ALTER EXTENSION opkm UPDATE" to load this file. \quit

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
