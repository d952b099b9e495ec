\echo 'The engulfing candle in 1 million rows of five columns, with an index on time: ns per row'

CREATE FUNCTION race_candles(type text) RETURNS float8[] LANGUAGE plpgsql AS $$
DECLARE
    rule constant text := $rule$opkm_rule('open[2] < close[1] < open[1] < close[2]')$rule$;
    ns float8[];
BEGIN
    PERFORM setseed(0.5);
    EXECUTE format($sql$
        CREATE UNLOGGED TABLE bars AS
        SELECT ts, (open / 100.0)::%1$s AS open, (greatest(open, close) / 100.0 + 1)::%1$s AS high,
               (least(open, close) / 100.0 - 1)::%1$s AS low, (close / 100.0)::%1$s AS close
        FROM (SELECT timestamptz '2020-01-01' + i * interval '1 min', v + (random() * 2000)::int - 1000, v
              FROM unnest(series('walk')) WITH ORDINALITY AS steps(v, i)) AS cents(ts, open, close)$sql$, type);
    CREATE INDEX ON bars (ts);
    ANALYZE bars;
    ns := race(1e6,
        entrant('SELECT count(*) FROM (SELECT open, close, lag(open) OVER w AS was_open, lag(close) OVER w AS was_close
                                       FROM bars WINDOW w AS (ORDER BY ts)) AS s
                 WHERE open < was_close AND was_close < was_open AND was_open < close', 'count'),
        entrant(format('SELECT count(x) FROM (SELECT opkm_match_end(bars, %s) OVER (ORDER BY ts) FROM bars) AS s(x)', rule), 'count'),
        entrant(format('SELECT cardinality(opkm_locate(ts, bars, %s)) FROM bars', rule), 'count'),
        entrant('SELECT count(bars) FROM bars'));
    DROP TABLE bars;
    RETURN ns;
END $$;

CREATE TABLE by_candles AS SELECT type, race_candles(type) AS ns FROM unnest('{float8,"numeric(10,2)"}'::text[]) AS type;

SELECT type, shown(ns[1]) AS "two lags", shown(ns[2]) AS opkm_match_end, shown(ns[3]) AS opkm_locate,
       shown(ns[4]) AS "count(bars)"
FROM by_candles;

INSERT INTO targets (what, ratio, at_most)
SELECT format('engulfing candle, %s: %s / two lags', type, name), ns[entrant] / ns[1], at_most
FROM by_candles, (VALUES ('opkm_match_end', 2, 1.5), ('opkm_locate', 3, 0.5)) AS goals(name, entrant, at_most);

\echo 'Three rows over a limit, in 1 million rows: ns per row'

CREATE FUNCTION race_limits(type text) RETURNS float8[] LANGUAGE plpgsql AS $$
DECLARE
    by_number constant text := $rule$opkm_rule('v[1] > 50, v[2] > 50, v[3] > 50')$rule$;
    by_column constant text := $rule$opkm_rule('v[1] > lim[1], v[2] > lim[2], v[3] > lim[3]')$rule$;
    locate constant text := 'SELECT cardinality(opkm_locate(ts, %s, %s)) FROM (SELECT ts, v%s FROM levels) AS r';
    ns float8[];
BEGIN
    EXECUTE format('CREATE UNLOGGED TABLE levels AS SELECT i AS ts, (abs(v) %% 100)::%s AS v FROM unnest(series(''noise'')) WITH ORDINALITY AS s(v, i)', type);
    ANALYZE levels;
    ns := race(1e6, entrant(format(locate, 'r', by_column, format(', 50::%s AS lim', type)), 'count'),
                    entrant(format(locate, 'r', by_number, ''), 'count'), entrant(format(locate, 'v', by_number, ''), 'count'));
    DROP TABLE levels;
    RETURN ns;
END $$;

CREATE TABLE by_limits AS SELECT type, race_limits(type) AS ns FROM unnest('{int,float8,numeric}'::text[]) AS type;

SELECT type, shown(ns[1]) AS "a computed column", shown(ns[2]) AS "a number, on rows", shown(ns[3]) AS "a number, on values"
FROM by_limits;

INSERT INTO targets (what, ratio, at_most)
SELECT 'rule with a number / with a computed column, worst case', max(greatest(ns[2], ns[3]) / ns[1]), 1 FROM by_limits;
