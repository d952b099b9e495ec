-- Common questions about levels and runs. Each must be a short query, with no trick.
\ir support/setup.sql
SELECT no_plan();

CREATE FUNCTION numbered(series anyarray) RETURNS TABLE (i int, v anyelement) LANGUAGE sql
AS 'SELECT i::int, v FROM unnest(series) WITH ORDINALITY AS s(v, i)';

SELECT is(array_agg(start_pos || '-' || end_pos), '{2-4,6-7}', 'spells over a limit, of any length')
FROM opkm_search(ARRAY[2,14,15,13,4,12,16,1], opkm_rule('v[1] > 10'), 0, 'streak');

SELECT is(array_agg(start_pos || '-' || end_pos), '{2-4}', 'a spell that is still running at the last row')
FROM opkm_search(ARRAY[2,14,15,13], opkm_rule('v[1] > 10'), 0, 'streak');

SELECT is(opkm_locate(i, v, opkm_rule('v[1] >= 50, v[2] >= 50, v[3] >= 50')), '{4}', 'three rows at or over 50')
FROM numbered(ARRAY[3,4,2,70,60,80]);

SELECT is(max(end_pos - start_pos + 1), 1, 'the longest run of one label')
FROM opkm_search((SELECT opkm_series(i, (v = 'up')::int) FROM numbered('{up,down,down,down,up}'::text[])), opkm_rule('x[1] = 1'), 0, 'streak');

SELECT is(array_agg(falls.start_pos || '-' || rises.end_pos ORDER BY falls.start_pos), '{1-6,6-10}', 'two or more falls, then two or more rises')
FROM (VALUES (ARRAY[9,7,5,3,4,8,6,2,5,7])) AS s(t), opkm_search(t, opkm_rule('> >'), 0, 'streak') AS falls,
     opkm_search(t, opkm_rule('< <'), 0, 'streak') AS rises
WHERE rises.start_pos = falls.end_pos;

-- The streak is the rows under the high. The drawdown also has the row before them, and the one after.
SELECT is(array_agg(start_pos - 1 || '-' || end_pos + 1), '{1-6}', 'a drawdown, from a high until it is regained')
FROM opkm_search((SELECT opkm_series(i, s) FROM (SELECT *, max(v) OVER (ORDER BY i) AS high FROM numbered(ARRAY[50,41,46,30,47,52,55])) AS s),
                 opkm_rule('v[1] < high[1]'), 0, 'streak');

SELECT is(opkm_locate(i, v, opkm_rule('v[1] > 2, v[2] > 2, v[3] > 2'), 1), '{}', 'two of three over a limit, which k does not forgive')
FROM numbered(ARRAY[0,1,0]);

CREATE VIEW candles(i, open, close) AS VALUES (1, 8, 6), (2, 5, 9), (3, 9, 7);
SELECT is(opkm_locate(i, candles, opkm_rule('open[1] < close[1]')), '{2}', 'a rising candle') FROM candles;
SELECT throws_ok($$SELECT opkm_find(array_agg(i), array_agg(candles), opkm_rule('open < close')) FROM candles$$, '42804',
                 'series holds rows, but the pattern names no column', 'written without cells, it is an error');

-- The older functions keep their released result, which compares whole rows. opkm_locate warns of that.
SET client_min_messages = error;
SELECT is(opkm_locate(i, candles, opkm_rule('open < close')), '{1,2}', 'and opkm_locate compares whole rows') FROM candles;

SELECT * FROM finish();
