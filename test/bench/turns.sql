\echo 'Turns on a random walk of 200,000 rows, with a swing of about four steps: ns per row'

SELECT setseed(0.5) \gset
CREATE UNLOGGED TABLE ranges AS
SELECT high, high - random() AS low, 1.5 + random() AS swing
FROM (SELECT sum(2 * random() - 1) OVER (ORDER BY i) FROM generate_series(1, 200000) AS i) AS walk(high);
CREATE UNLOGGED TABLE decimal_ranges AS
SELECT round(high::numeric, 2) AS high, round(low::numeric, 2) AS low, swing FROM ranges;

CREATE TABLE per_turn_row AS
SELECT type, ns[1] AS lead, ns[2] AS plain, ns[3] AS swing_by_row, ns[4] AS with_low
FROM (VALUES ('float8', 'ranges'), ('numeric', 'decimal_ranges')) AS tables(type, name),
     race(2e5, VARIADIC ARRAY(
         SELECT entrant(format('SELECT count(x) FROM (SELECT %s OVER () FROM %s) s(x)', call, name))
         FROM unnest(ARRAY['lead(high)', 'opkm_turn(high, 2)', 'opkm_turn(high, swing)',
                           'opkm_turn(high, 2, false, low)']) AS call)) AS ns;
SELECT type, shown(lead) AS lead, shown(plain) AS plain, shown(swing_by_row) AS swing_by_row, shown(with_low) AS with_low
FROM per_turn_row;

INSERT INTO targets (what, ratio, at_most)
SELECT 'opkm_turn: a swing for each row to a constant one, worst', max(swing_by_row / plain), 1.5 FROM per_turn_row
UNION ALL
SELECT 'opkm_turn: with low to without, worst', max(with_low / plain), 2 FROM per_turn_row;

DROP TABLE ranges, decimal_ranges;
