-- Answers from the definition, with the server's own comparisons and nothing of opkm.

-- Ranks by the type's own order. NULL and NaN get none.
CREATE FUNCTION brute_shape(a anyarray) RETURNS int[] LANGUAGE sql AS $$
    SELECT coalesce(array_agg(CASE WHEN present THEN rank::int END ORDER BY i), '{}')
    FROM (SELECT i, present, dense_rank() OVER (PARTITION BY present ORDER BY a[i]) AS rank
          FROM generate_subscripts(a, 1) AS i, coalesce(a[i]::text <> 'NaN', false) AS present) AS ranked
$$;

-- The most positions to keep are a longest path through those that agree, in the pattern's order.
CREATE FUNCTION brute_profile(text anyarray, pattern anycompatiblearray) RETURNS int[]
LANGUAGE plpgsql AS $$
DECLARE
    t constant int[] := brute_shape(text);
    p constant int[] := brute_shape(pattern);
    sorted constant int[] := ARRAY(SELECT i FROM generate_subscripts(p, 1) AS i WHERE p[i] > 0 ORDER BY p[i]);
    distances int[] := '{}';
    kept int[];
    most int;
BEGIN
    FOR shift IN 0 .. cardinality(t) - cardinality(p) LOOP
        most := 0;
        FOR i IN 1 .. cardinality(sorted) LOOP
            kept[i] := (t[shift + sorted[i]] IS NOT NULL)::int;
            FOR j IN 1 .. i - 1 LOOP
                IF btint4cmp(t[shift + sorted[j]], t[shift + sorted[i]]) =
                   btint4cmp(p[sorted[j]], p[sorted[i]]) THEN
                    kept[i] := greatest(kept[i], kept[j] + 1);
                END IF;
            END LOOP;
            most := greatest(most, kept[i]);
        END LOOP;
        distances[shift + 1] := cardinality(sorted) - most;
    END LOOP;
    RETURN distances;
END $$;

-- What opkm_search gives. Merged matches part between two neighbours that no occurrence has both of.
CREATE FUNCTION brute_search(profile int[], m int, k int, overlap text)
RETURNS TABLE (start int, finish int, distance int) LANGUAGE plpgsql AS $$
BEGIN
    IF overlap = 'streak' THEN
        RETURN QUERY SELECT min(s), max(s) + m - 1, min(profile[s])
        FROM (SELECT s, s - row_number() OVER (ORDER BY s) AS streak FROM generate_subscripts(profile, 1) AS s WHERE profile[s] <= k) AS found
        GROUP BY streak;
        RETURN;
    ELSIF overlap <> 'merge' THEN
        RETURN QUERY SELECT s, s + m - 1, profile[s] FROM unnest(brute_choose(profile, m, k, overlap)) AS s;
        RETURN;
    END IF;
    RETURN QUERY
    WITH found AS (SELECT s FROM generate_subscripts(profile, 1) AS s WHERE profile[s] <= k),
    breaks AS (SELECT generate_series(1, cardinality(profile)) AS before
               EXCEPT SELECT generate_series(s + 1, s + m - 1) FROM found)
    SELECT min(s), max(s) + m - 1, min(profile[s])
    FROM (SELECT s, max(before) OVER (ORDER BY place) AS streak
          FROM generate_series(1, cardinality(profile)) AS place
          LEFT JOIN found ON s = place LEFT JOIN breaks ON before = place) AS places
    WHERE s IS NOT NULL GROUP BY streak;
END $$;

-- The starts, from 1, that each overlap mode keeps, in the order in which it chooses them.
CREATE FUNCTION brute_choose(profile int[], m int, k int, overlap text) RETURNS int[]
LANGUAGE plpgsql AS $$
DECLARE
    chosen int[] := '{}';
    start int;
BEGIN
    FOR start IN SELECT i FROM generate_subscripts(profile, 1) AS i WHERE profile[i] <= k
                 ORDER BY CASE WHEN overlap = 'best' THEN profile[i] END, i LOOP
        IF overlap = 'all' OR NOT EXISTS (SELECT FROM unnest(chosen) AS other WHERE abs(other - start) < m) THEN
            chosen := chosen || start;
        END IF;
    END LOOP;
    RETURN chosen;
END $$;
