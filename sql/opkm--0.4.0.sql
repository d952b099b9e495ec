\echo Use "CREATE EXTENSION opkm" to load this file. \quit

CREATE TYPE opkm_overlap AS ENUM ('all', 'first', 'best', 'merge', 'streak');
COMMENT ON TYPE opkm_overlap IS 'which of several overlapping occurrences opkm_search keeps';

-- Planner support

CREATE FUNCTION opkm_array_support(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION opkm_array_support(internal) IS 'estimates for the array functions';

CREATE FUNCTION opkm_best_support(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION opkm_best_support(internal) IS 'estimates for opkm_best';

-- Arrays

-- Four overloads, so that untyped literals and parameters resolve: polymorphic arguments cannot be
-- all untyped, and with only a form for each type, mixed types would be ambiguous.
CREATE FUNCTION opkm_matches(text anyarray, pattern anycompatiblearray, k int DEFAULT 0)
RETURNS SETOF int
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_matches(anyarray, anycompatiblearray, int) IS
    'where each occurrence of the pattern starts, with up to k mismatches';

CREATE FUNCTION opkm_matches(text int[], pattern int[], k int DEFAULT 0)
RETURNS SETOF int
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_matches(int[], int[], int) IS
    'where each occurrence of the pattern starts, with up to k mismatches';

CREATE FUNCTION opkm_matches(text smallint[], pattern smallint[], k int DEFAULT 0)
RETURNS SETOF int
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_matches(smallint[], smallint[], int) IS
    'where each occurrence of the pattern starts, with up to k mismatches';

CREATE FUNCTION opkm_matches(text text, pattern text, k int DEFAULT 0)
RETURNS SETOF int
AS 'MODULE_PATHNAME', 'opkm_matches_literals' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE
SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_matches(text, text, int) IS
    'where each occurrence starts, for two array literals of numbers';

CREATE FUNCTION opkm_contains(text anyarray, pattern anycompatiblearray, k int DEFAULT 0)
RETURNS boolean
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_contains(anyarray, anycompatiblearray, int) IS
    'whether the pattern occurs, with up to k mismatches';

CREATE FUNCTION opkm_count(text anyarray, pattern anycompatiblearray, k int DEFAULT 0)
RETURNS int
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_count(anyarray, anycompatiblearray, int) IS
    'how often the pattern occurs, with up to k mismatches';

CREATE FUNCTION opkm_search(
    text anyarray, pattern anycompatiblearray, k int DEFAULT 0, overlap opkm_overlap DEFAULT 'all')
RETURNS TABLE (start_pos int, end_pos int, mismatches int)
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_search(anyarray, anycompatiblearray, int, opkm_overlap) IS
    'the occurrences with up to k mismatches, in order of position';

CREATE FUNCTION opkm_best(text anyarray, pattern anycompatiblearray, n int DEFAULT 1)
RETURNS TABLE (start_pos int, end_pos int, mismatches int)
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_best_support;
COMMENT ON FUNCTION opkm_best(anyarray, anycompatiblearray, int) IS
    'the n closest windows that do not overlap, the closest first';

CREATE FUNCTION opkm_distance(text anyarray, pattern anycompatiblearray)
RETURNS int
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_distance(anyarray, anycompatiblearray) IS
    'the fewest positions to ignore for two arrays of one length to have one shape';

CREATE FUNCTION opkm_mismatches(text anyarray, pattern anycompatiblearray)
RETURNS int[]
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_mismatches(anyarray, anycompatiblearray) IS
    'one smallest set of subscripts of text to ignore for it to have the shape of the pattern';

CREATE FUNCTION opkm_shape(text anyarray)
RETURNS int[]
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_shape(anyarray) IS 'dense ranks from 1, NULL where a value is missing';

CREATE FUNCTION opkm_sparkline(text anyarray)
RETURNS text
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT opkm_array_support;
COMMENT ON FUNCTION opkm_sparkline(anyarray) IS 'one bar for each element, by rank';

-- Columns

CREATE FUNCTION opkm_match_start(value anyelement, pattern anycompatiblearray, k int DEFAULT 0)
RETURNS int
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE WINDOW PARALLEL SAFE;
COMMENT ON FUNCTION opkm_match_start(anyelement, anycompatiblearray, int) IS
    'the distance of the occurrence that starts at this row, if one does';

CREATE FUNCTION opkm_match_end(value anyelement, pattern anycompatiblearray, k int DEFAULT 0)
RETURNS int
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE WINDOW PARALLEL SAFE;
COMMENT ON FUNCTION opkm_match_end(anyelement, anycompatiblearray, int) IS
    'the distance of the occurrence that ends at this row, if one does';

CREATE FUNCTION opkm_matches_agg_transition(internal, anyelement, anycompatiblearray, int)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_matches_agg_transition(internal, anyelement, anycompatiblearray, int) IS
    'part of opkm_matches_agg';

CREATE FUNCTION opkm_matches_agg_final(internal)
RETURNS bigint[]
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION opkm_matches_agg_final(internal) IS 'part of opkm_matches_agg';

-- SSPACE is what a group of 20 to 30 rows takes.
CREATE AGGREGATE opkm_matches_agg(value anyelement, pattern anycompatiblearray, k int) (
    SFUNC = opkm_matches_agg_transition,
    STYPE = internal,
    SSPACE = 768,
    FINALFUNC = opkm_matches_agg_final,
    PARALLEL = SAFE
);
COMMENT ON AGGREGATE opkm_matches_agg(anyelement, anycompatiblearray, int) IS
    'the row numbers, from 1, where occurrences start';

CREATE FUNCTION opkm_locate_transition(internal, anyelement, "any", anycompatiblearray, int)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_locate_transition(internal, anyelement, "any", anycompatiblearray, int) IS
    'part of opkm_locate';

CREATE FUNCTION opkm_locate_final(internal, anyelement, "any", anycompatiblearray, int)
RETURNS anyarray
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_locate_final(internal, anyelement, "any", anycompatiblearray, int) IS
    'part of opkm_locate';

CREATE FUNCTION opkm_locate_combine(internal, internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_locate_combine(internal, internal) IS 'part of opkm_locate';

CREATE FUNCTION opkm_locate_serialize(internal)
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION opkm_locate_serialize(internal) IS 'part of opkm_locate';

CREATE FUNCTION opkm_locate_deserialize(bytea, internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION opkm_locate_deserialize(bytea, internal) IS 'part of opkm_locate';

-- "any" gives the value a type of its own, which a second anyelement would not.
-- SSPACE says that the state grows with the rows, or PostgreSQL 19 would gather them before a join.
CREATE AGGREGATE opkm_locate(key anyelement, value "any", pattern anycompatiblearray, k int) (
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
COMMENT ON AGGREGATE opkm_locate(anyelement, "any", anycompatiblearray, int) IS
    'the keys where occurrences start, with the rows taken in order of key';

-- The aggregates with k omitted, since an aggregate's argument cannot have a default

CREATE FUNCTION opkm_matches_agg_transition(internal, anyelement, anycompatiblearray)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_matches_agg_transition(internal, anyelement, anycompatiblearray) IS
    'part of opkm_matches_agg';

CREATE AGGREGATE opkm_matches_agg(value anyelement, pattern anycompatiblearray) (
    SFUNC = opkm_matches_agg_transition,
    STYPE = internal,
    SSPACE = 768,
    FINALFUNC = opkm_matches_agg_final,
    PARALLEL = SAFE
);
COMMENT ON AGGREGATE opkm_matches_agg(anyelement, anycompatiblearray) IS
    'the row numbers, from 1, where exact occurrences start';

CREATE FUNCTION opkm_locate_transition(internal, anyelement, "any", anycompatiblearray)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_locate_transition(internal, anyelement, "any", anycompatiblearray) IS
    'part of opkm_locate';

CREATE FUNCTION opkm_locate_final(internal, anyelement, "any", anycompatiblearray)
RETURNS anyarray
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_locate_final(internal, anyelement, "any", anycompatiblearray) IS
    'part of opkm_locate';

CREATE AGGREGATE opkm_locate(key anyelement, value "any", pattern anycompatiblearray) (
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
COMMENT ON AGGREGATE opkm_locate(anyelement, "any", anycompatiblearray) IS
    'the keys where exact occurrences start, with the rows taken in order of key';

-- What it costs opkm_locate to run in parallel

CREATE FUNCTION opkm_locate_support(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION opkm_locate_support(internal) IS 'estimates for opkm_locate';

ALTER FUNCTION opkm_locate_combine(internal, internal) SUPPORT opkm_locate_support;

-- Rules

-- refcursor is text that postgres_fdw ships, and that no other pattern can be made of.
CREATE FUNCTION opkm_rule(rule text)
RETURNS refcursor[]
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION opkm_rule(text) IS 'a pattern that fixes only some of the order, as in ''a < b > c''';

-- The rows of a match

CREATE FUNCTION opkm_match_number(
    value anyelement, pattern anycompatiblearray, k int DEFAULT 0, overlap opkm_overlap DEFAULT 'first')
RETURNS bigint
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE WINDOW PARALLEL SAFE;
COMMENT ON FUNCTION opkm_match_number(anyelement, anycompatiblearray, int, opkm_overlap) IS
    'the number, from 1, of the kept occurrence that covers this row, if one does';

-- Turning points

CREATE FUNCTION opkm_turns(text anyarray, swing float8 DEFAULT 0, relative boolean DEFAULT false)
RETURNS TABLE (pos int, value anyelement, turn int, known_pos int)
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 ROWS 100;
COMMENT ON FUNCTION opkm_turns(anyarray, float8, boolean) IS
    'the peaks and troughs that the series comes back from by at least the swing';

CREATE FUNCTION opkm_turn(value anyelement, swing float8 DEFAULT 0, relative boolean DEFAULT false)
RETURNS int
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE WINDOW PARALLEL SAFE;
COMMENT ON FUNCTION opkm_turn(anyelement, float8, boolean) IS
    '1 if this row is a peak, -1 if it is a trough, and otherwise NULL';

CREATE FUNCTION opkm_turn_delay(value anyelement, swing float8 DEFAULT 0, relative boolean DEFAULT false)
RETURNS bigint
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE WINDOW PARALLEL SAFE;
COMMENT ON FUNCTION opkm_turn_delay(anyelement, float8, boolean) IS
    'how many rows later this row is known to be a turn, if it is';

-- The census

CREATE FUNCTION opkm_shapes(
    text anyarray, length int, step int DEFAULT 1, break_ties boolean DEFAULT false)
RETURNS TABLE (shape int[], count int, first_pos int)
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 ROWS 100;
COMMENT ON FUNCTION opkm_shapes(anyarray, int, int, boolean) IS
    'each shape of this length that occurs, the most frequent first';

-- The index. Users name only the class: the planner makes opkm_contains into its operator.

CREATE FUNCTION opkm_index_query(pattern anycompatiblearray, k int, length int)
RETURNS bigint[]
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION opkm_index_query(anycompatiblearray, int, int) IS 'part of opkm_ops';

CREATE FUNCTION opkm_index_admits(anyarray, bigint[])
RETURNS boolean
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION opkm_index_admits(anyarray, bigint[]) IS 'part of opkm_ops';

CREATE FUNCTION opkm_index_selectivity(internal, oid, internal, int)
RETURNS float8
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION opkm_index_selectivity(internal, oid, internal, int) IS 'part of opkm_ops';

CREATE OPERATOR @~> (
    LEFTARG = anyarray,
    RIGHTARG = bigint[],
    FUNCTION = opkm_index_admits,
    RESTRICT = opkm_index_selectivity
);
COMMENT ON OPERATOR @~> (anyarray, bigint[]) IS 'part of opkm_ops';

CREATE FUNCTION opkm_gin_extract_value(anyarray, internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION opkm_gin_extract_value(anyarray, internal) IS 'part of opkm_ops';

CREATE FUNCTION opkm_gin_extract_query(anyarray, internal, smallint, internal, internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION opkm_gin_extract_query(anyarray, internal, smallint, internal, internal) IS
    'part of opkm_ops';

CREATE FUNCTION opkm_gin_consistent(internal, smallint, anyarray, int, internal, internal, internal)
RETURNS "char"
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION opkm_gin_consistent(internal, smallint, anyarray, int, internal, internal, internal) IS
    'part of opkm_ops';

CREATE FUNCTION opkm_gin_options(internal)
RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION opkm_gin_options(internal) IS 'part of opkm_ops';

CREATE OPERATOR CLASS opkm_ops FOR TYPE anyarray USING gin AS
    OPERATOR 1 @~> (anyarray, bigint[]),
    FUNCTION 1 btint8cmp(bigint, bigint),
    FUNCTION 2 opkm_gin_extract_value(anyarray, internal),
    FUNCTION 3 opkm_gin_extract_query(anyarray, internal, smallint, internal, internal),
    FUNCTION 6 opkm_gin_consistent(internal, smallint, anyarray, int, internal, internal, internal),
    FUNCTION 7 opkm_gin_options(internal),
    STORAGE bigint;
COMMENT ON OPERATOR CLASS opkm_ops USING gin IS
    'an index for opkm_contains; the option "length" sets how long the shapes in it are';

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
