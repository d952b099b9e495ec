\echo 'A library of figures on 100 symbols of 5,000 numeric bars: milliseconds for 1 figure and for 24'

DO 'BEGIN PERFORM setseed(0.5); END';
CREATE UNLOGGED TABLE bars AS
SELECT symbol, date '2000-01-01' + i::int AS day, (open * 0.01)::numeric(10,2) AS open,
       ((greatest(open, close) + (random() * 500)::int) * 0.01)::numeric(10,2) AS high,
       ((least(open, close) - (random() * 500)::int) * 0.01)::numeric(10,2) AS low, (close * 0.01)::numeric(10,2) AS close
FROM (SELECT symbol, i, v + (random() * 2000)::int - 1000, v
      FROM generate_series(1, 100) AS symbol, unnest(walk(symbol, 5000)) WITH ORDINALITY AS steps(v, i)) AS cents(symbol, i, open, close)
ORDER BY i, symbol;

CREATE TYPE bar AS (open numeric, high numeric, low numeric, close numeric);
CREATE UNLOGGED TABLE symbols AS
SELECT symbol, opkm_series(day, day) AS days, opkm_series(day, ROW(open, high, low, close)::bar) AS bars, opkm_series(day, close) AS closes
FROM bars GROUP BY symbol;

-- Each figure is the shape of two columns over eight rows, and a last candle. Together they use every pair of columns.
CREATE TABLE figures AS
SELECT id, format('%s%s, %s%s, open[8] %s close[8]', names[1 + id % 4], opkm_shape(walk(200 + id, 8)),
                  names[1 + (id + 1 + id / 4 % 3) % 4], opkm_shape(walk(200 + id, 6)), CASE id % 2 WHEN 0 THEN '<' ELSE '>' END) AS rule,
       walk(200 + id, 12) AS pattern
FROM generate_series(1, 24) AS id, CAST('{open,high,low,close}' AS text[]) AS names;
ANALYZE bars, symbols, figures;

-- LATERAL ... OFFSET 0 fixes which side is the outer one. The plain joins leave it to the planner.
CREATE TABLE by_library AS
SELECT what, at_most, race(1e6, entrant(format(query, 1), NULL, 'work_mem', work_mem), entrant(format(query, 24), NULL, 'work_mem', work_mem)) AS ms
FROM (VALUES
    ('rows, gathered in the query', 1.5, '4MB',
     'SELECT count(*) FROM (SELECT symbol, array_agg(day) AS days, array_agg(bars) AS series FROM bars GROUP BY symbol) AS s, figures,
             opkm_find(days, series, opkm_rule(rule)) WHERE id <= %s'),
    ('stored rows', 1.5, '4MB', 'SELECT count(*) FROM symbols, figures, opkm_find(days, bars, opkm_rule(rule)) WHERE id <= %s'),
    ('stored rows, figures outside, 64 MB', 1.5, '64MB',
     'SELECT count(*) FROM figures, LATERAL (SELECT FROM symbols, opkm_find(days, bars, opkm_rule(rule)) OFFSET 0) AS s WHERE id <= %s'),
    ('stored numeric[]', 4, '4MB', 'SELECT count(*) FROM symbols, figures, opkm_find(days, closes, pattern) WHERE id <= %s'),
    ('stored numeric[], patterns outside, 64 MB', 4, '64MB',
     'SELECT count(*) FROM figures, LATERAL (SELECT FROM symbols, opkm_find(days, closes, pattern) OFFSET 0) AS s WHERE id <= %s')
    ) AS cases(what, at_most, work_mem, query);

SELECT what, shown(ms[1]) AS "1", shown(ms[2]) AS "24" FROM by_library;
SELECT count(*) AS "matches of the 24 figures" FROM symbols, figures, opkm_find(days, bars, opkm_rule(rule));

INSERT INTO targets (what, ratio, at_most) SELECT '24 figures / 1, ' || what, ms[2] / ms[1], at_most FROM by_library;

DROP TABLE bars, symbols, figures;
DROP TYPE bar;
