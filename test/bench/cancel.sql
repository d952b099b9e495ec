\echo 'Cancelling: the longest that a statement outlasted its timeout, in ms, over timeouts of 10 to 1280 ms'

CREATE TABLE large (t int[], numerics numeric[], ramp int[]);
ALTER TABLE large ALTER t SET STORAGE EXTERNAL, ALTER numerics SET STORAGE EXTERNAL,
                  ALTER ramp SET STORAGE EXTERNAL;
INSERT INTO large
SELECT t, ARRAY(SELECT 1 + v / 3e40 FROM unnest(t[: 1000000]) AS v), series('spiked ramp', 4000000)
FROM series('noise', 4000000) AS t;

CREATE TABLE overruns (call text, finished boolean, ms float8);

CREATE PROCEDURE record_overrun(call text, timeout_ms int) LANGUAGE plpgsql AS $$
DECLARE
    finished boolean := false;
BEGIN
    EXECUTE format('SELECT %s FROM large', call);
    finished := true;

    -- The timeout must strike inside this block, also when the call ends before it or overlooks it.
    PERFORM pg_sleep_for('1 minute');
EXCEPTION WHEN query_canceled THEN
    INSERT INTO overruns
    VALUES (call, finished, 1000 * extract(epoch FROM clock_timestamp() - statement_timestamp()) - timeout_ms);
END $$;

SELECT format('SET statement_timeout = %s', timeout_ms),
       format('CALL record_overrun(%L, %s)', call, timeout_ms), 'RESET statement_timeout'
FROM unnest(ARRAY[
        'opkm_count(t, t[: 1000000], 300000)',
        'opkm_contains(ramp, ramp[: 999999] || 0, 0)',
        'opkm_matches(t, t[1000001 : 2000000], 900000)',
        'opkm_distance(t[1000001 : 2000000], t[: 1000000])',
        'opkm_mismatches(numerics, numerics)',
        'opkm_search(t, t[: 200000], 200000)',
        'opkm_best(t, t[: 1000], 3)',
        'opkm_shape(numerics)',
        'opkm_shapes(t, 16)',
        'opkm_turns(t, 1e10)',
        'opkm_count(t, t[: 20000], 19900)',
        $$opkm_count(t, opkm_rule(repeat('<= ', 63)), 50)$$,
        $$(SELECT opkm_locate(a, r, opkm_rule('a[1] < b[1] < a[2] < b[64]'), 3)
           FROM (SELECT generate_series(1, 4000000), generate_series(4000000, 1, -1)) AS r(a, b))$$,
        '(SELECT opkm_series(hashint8(v)::int8 << 32 | v, v) FROM (SELECT generate_series(1, 4000000)) AS rows(v))',
        'opkm_sparkline(t)'] || ARRAY(
            SELECT format('(SELECT max(x) FROM (SELECT %s FROM (SELECT generate_series(1, 4000000)) '
                          'AS rows(v)) AS s(x))',
                          format(call, 'hashint4(v), (SELECT t[: 5000] FROM large), 4000'))
            FROM unnest(ARRAY['opkm_locate(hashint8(v)::int8 << 32 | v, %s)', 'opkm_matches_agg(%s)',
                              'opkm_match_start(%s) OVER ()', 'opkm_match_end(%s) OVER ()',
                              'opkm_match_number(%s) OVER ()', 'opkm_turn(0) OVER ()']) AS call)
     ) AS call,
     unnest('{10,20,40,80,160,320,640,1280}'::int[]) AS timeout_ms
\gexec

SELECT substring(call FROM 'opkm_\w+') AS function, count(*) FILTER (WHERE NOT finished) AS cancelled, shown(max(ms)) AS ms
FROM overruns GROUP BY call ORDER BY function;

INSERT INTO targets (what, ratio, at_most)
SELECT 'cancelling: longest overrun / 100 ms', max(ms) / 100, 1 FROM overruns;
