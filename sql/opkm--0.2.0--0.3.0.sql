\echo Use "ALTER EXTENSION opkm UPDATE" to load this file. \quit

-- Turns on highs and lows. A default for low would make every shorter call ambiguous, and without
-- one, the arguments before it can have none.

CREATE FUNCTION opkm_turns(text anyarray, swing float8, relative boolean, low anyarray)
RETURNS TABLE (pos int, value anyelement, turn int, known_pos int)
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 ROWS 100;
COMMENT ON FUNCTION opkm_turns(anyarray, float8, boolean, anyarray) IS
    'the peaks of the highs and troughs of the lows that the series comes back from by at least the swing';

CREATE FUNCTION opkm_turn(value anyelement, swing float8, relative boolean, low anyelement)
RETURNS int
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE WINDOW PARALLEL SAFE;
COMMENT ON FUNCTION opkm_turn(anyelement, float8, boolean, anyelement) IS
    '1 if this row''s high is a peak, -1 if its low is a trough, and otherwise NULL';

CREATE FUNCTION opkm_turn_delay(value anyelement, swing float8, relative boolean, low anyelement)
RETURNS bigint
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE WINDOW PARALLEL SAFE;
COMMENT ON FUNCTION opkm_turn_delay(anyelement, float8, boolean, anyelement) IS
    'how many rows later this row''s high or low is known to be a turn, if it is';

-- SSPACE says that the state grows with the rows, or PostgreSQL 19 would gather them before a join.

CREATE OR REPLACE AGGREGATE opkm_locate(key anyelement, value "any", pattern anycompatiblearray, k int) (
    SFUNC = opkm_locate_transition,
    STYPE = internal,
    SSPACE = -1,
    FINALFUNC = opkm_locate_final,
    FINALFUNC_EXTRA,
    COMBINEFUNC = opkm_locate_combine,
    SERIALFUNC = opkm_locate_serialize,
    DESERIALFUNC = opkm_locate_deserialize,
    PARALLEL = SAFE
);

CREATE OR REPLACE AGGREGATE opkm_locate(key anyelement, value "any", pattern anycompatiblearray) (
    SFUNC = opkm_locate_transition,
    STYPE = internal,
    SSPACE = -1,
    FINALFUNC = opkm_locate_final,
    FINALFUNC_EXTRA,
    COMBINEFUNC = opkm_locate_combine,
    SERIALFUNC = opkm_locate_serialize,
    DESERIALFUNC = opkm_locate_deserialize,
    PARALLEL = SAFE
);

-- From rows to an array

CREATE FUNCTION opkm_series_transition(internal, "any", anyelement)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_series_transition(internal, "any", anyelement) IS 'part of opkm_series';

CREATE FUNCTION opkm_series_final(internal, "any", anyelement)
RETURNS anyarray
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_series_final(internal, "any", anyelement) IS 'part of opkm_series';

-- It gathers rows as opkm_locate does, and so shares the parts that move them between processes.
CREATE AGGREGATE opkm_series(key "any", value anyelement) (
    SFUNC = opkm_series_transition,
    STYPE = internal,
    SSPACE = -1,
    FINALFUNC = opkm_series_final,
    FINALFUNC_EXTRA,
    COMBINEFUNC = opkm_locate_combine,
    SERIALFUNC = opkm_locate_serialize,
    DESERIALFUNC = opkm_locate_deserialize,
    PARALLEL = SAFE
);
COMMENT ON AGGREGATE opkm_series("any", anyelement) IS 'the values as an array, in order of key';
