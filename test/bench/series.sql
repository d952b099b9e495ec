-- The texts and patterns that the benchmarks share. All are seeded.

\i test/data/load.sql

CREATE FUNCTION series(kind text, n int = 1000000) RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE
    result int[];
BEGIN
    PERFORM setseed(0.5);
    EXECUTE format('SELECT array_agg(v::int) FROM (SELECT %s FROM generate_series(0, %s) i) s(v)',
        CASE kind
            WHEN 'noise' THEN 'random() * 2e9'
            WHEN 'walk' THEN 'sum((random() * 2000)::int - 1000) OVER (ROWS UNBOUNDED PRECEDING)'
            WHEN 'ten values' THEN 'floor(random() * 10)'
            WHEN 'smooth' THEN '40 * sin(i / 211.0) + 25 * sin(i / 67.0)'
            WHEN 'seasonal' THEN '10 * sind(i * 15) + 30 * sind(i / 24.0) + random()'
            WHEN '1% missing' THEN 'CASE WHEN random() >= 0.01 THEN random() * 2e9 END'
            WHEN 'noisy ramp' THEN '100 * i + random() * 250'
            WHEN 'noisy signal' THEN '20 * sin(i / 25.0) + 8 * sin(i / 7.0) + 6 * random()'
            WHEN 'ramp' THEN 'i'
            WHEN 'constant' THEN '7'
            WHEN 'sawtooth' THEN 'i % 10'
            -- A ramp that never repeats its shape: about one value in 10,000 is far out of place.
            WHEN 'spiked ramp' THEN 'CASE WHEN random() < 0.0001 THEN random() * 1e6 ELSE i END'
            WHEN 'glitching ramp' THEN 'CASE WHEN random() < 0.002 THEN random() * 1e6 ELSE i END'
        END, n - 1) INTO result;
    RETURN result;
END $$;

-- m values from a given share of the way through the text.
CREATE FUNCTION cut(t int[], m int, share float8 = 0.37) RETURNS int[] LANGUAGE sql AS $$
    SELECT t[first : first + m - 1] FROM (SELECT (share * (cardinality(t) - m))::int + 1) s(first)
$$;

-- The start of the undisturbed series, with two values out of place.
CREATE FUNCTION hard_pattern(kind text, m int) RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE
    p int[] := series(replace(kind, 'spiked ', ''), m);
BEGIN
    p[m / 3] := -1;
    p[2 * m / 3] := 2000000000;
    RETURN p;
END $$;
