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
SET client_min_messages = error;
SELECT throws_like(format('SELECT %s FROM %s', format(call, 'opkm_rule(''Open < close'')'), source), '%the rule has no cells',
                   format('written without cells, in %s on %s', substring(call FROM 'opkm_\w+'), source))
FROM unnest(ARRAY['opkm_locate(i, s, %s)', 'opkm_matches_agg(s, %s)', 'opkm_match_end(s, %s) OVER ()',
                  'opkm_matches(array_agg(s), %s)', 'opkm_count(array_agg(CASE WHEN i > 1 THEN s END), %s)']) AS call,
     unnest(ARRAY['candles AS s', '(SELECT i, open, close FROM candles) AS s']) AS source;
SELECT is(opkm_locate(i, candles, opkm_rule(rule)), '{1,2}', rule || ' has a name that is no column, so it compares whole rows')
FROM candles, unnest('{<,open < later}'::text[]) AS rule GROUP BY rule;

SELECT * FROM finish();
