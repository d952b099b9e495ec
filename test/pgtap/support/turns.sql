-- Helpers that list a series' turns, by brute force and through opkm. Each returns text such as
-- '(1,-1,2) (2,1,)', with (pos,turn,known_pos) for each turn, or NULL if there is none.

-- Unlike opkm, keeps no running extreme: at each row it searches all rows since the last turn was confirmed.
CREATE FUNCTION brute_turns(highs numeric[], swings numeric[], relative bool, lows numeric[]) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    turns text[];
    since int := 1;
    signs int[] := '{1,-1}';
    ended record;
BEGIN
    FOR here IN 1 .. cardinality(highs) + 1 LOOP
        SELECT i, sign INTO ended
        FROM unnest(signs) AS sign,
             LATERAL (SELECT i, CASE sign WHEN 1 THEN highs[i] ELSE lows[i] END AS value FROM generate_series(since, here) AS i
                      WHERE highs[i] + lows[i] IS NOT NULL ORDER BY sign * CASE sign WHEN 1 THEN -highs[i] ELSE -lows[i] END, i
                      LIMIT 1) AS extreme,
             LATERAL (SELECT CASE sign WHEN 1 THEN value - lows[here] ELSE highs[here] - value END AS back) AS move
        WHERE here > cardinality(highs)
           OR i < here AND highs[here] + lows[here] IS NOT NULL AND back > 0 AND
              back >= swings[i] * CASE WHEN relative THEN abs(value) ELSE 1 END
        ORDER BY i, sign DESC LIMIT 1;

        IF here > cardinality(highs) THEN
            RETURN array_to_string(turns, ' ') || ' ' || ROW(ended.i, ended.sign, NULL)::text;
        ELSIF FOUND THEN
            turns := turns || ROW(ended.i, ended.sign, here)::text;
            since := here;
            signs := ARRAY[-ended.sign];
        END IF;
    END LOOP;
END $$;

CREATE FUNCTION brute_turns(t numeric[], swing numeric, relative bool) RETURNS text LANGUAGE sql AS $$
    SELECT brute_turns(t, array_fill(swing, ARRAY[cardinality(t)]), relative, t)
$$;

-- Returns the common result, or else a text that shows both and equals no expected result.
CREATE FUNCTION agreed(of_array text, of_rows text) RETURNS text LANGUAGE sql AS $$
    SELECT CASE WHEN of_array IS NOT DISTINCT FROM of_rows THEN of_array ELSE concat(of_array, ' but ', of_rows) END
$$;

-- The turns by opkm_turns, which the window functions must agree with. A wrong `value` column adds a '?'.
CREATE FUNCTION turns(t anyarray, swing float8 = 0, relative bool = false) RETURNS text LANGUAGE sql AS $$
    SELECT agreed(of_array, of_rows)
    FROM (SELECT string_agg(ROW(pos, turn, known_pos)::text || CASE WHEN value::text = t[pos]::text THEN '' ELSE '?' END, ' ')
          FROM opkm_turns(t, swing, relative)) AS a(of_array),
         (SELECT string_agg(ROW(i, turn, i + delay)::text, ' ') FILTER (WHERE turn IS NOT NULL OR delay IS NOT NULL)
          FROM (SELECT i, opkm_turn(t[i], swing, relative) OVER w, opkm_turn_delay(t[i], swing, relative) OVER w
                FROM generate_subscripts(t, 1) AS i WINDOW w AS (ORDER BY i)) AS marked(i, turn, delay)) AS b(of_rows)
$$;

-- The turns by the window functions, with a swing for each row. If `lows` is NULL, they are called without `low`.
CREATE FUNCTION turns_of_rows(highs anyarray, swings float8[], relative bool, lows anyarray) RETURNS text
LANGUAGE sql AS $$
    SELECT string_agg(ROW(i, turn, i + delay)::text, ' ') FILTER (WHERE turn IS NOT NULL OR delay IS NOT NULL)
    FROM (SELECT i, opkm_turn(high, swing, relative) OVER w, opkm_turn_delay(high, swing, relative) OVER w
          FROM (SELECT generate_subscripts(highs, 1), unnest(highs), unnest(swings)) AS rows(i, high, swing)
          WHERE lows IS NULL WINDOW w AS ()
          UNION ALL
          SELECT i, opkm_turn(high, swing, relative, low) OVER w, opkm_turn_delay(high, swing, relative, low) OVER w
          FROM (SELECT generate_subscripts(highs, 1), unnest(highs), unnest(swings), unnest(lows)) AS rows(i, high, swing, low)
          WHERE lows IS NOT NULL WINDOW w AS ()) AS marked(i, turn, delay)
$$;

-- Like turns(t, swing, relative), on highs and lows.
CREATE FUNCTION turns(highs anyarray, swing float8, relative bool, lows anyarray) RETURNS text LANGUAGE sql AS $$
    SELECT agreed(string_agg(ROW(pos, turn, known_pos)::text || CASE WHEN value::text = given THEN '' ELSE '?' END, ' '),
                  turns_of_rows(highs, array_fill(swing, ARRAY[cardinality(highs)]), relative, lows))
    FROM opkm_turns(highs, swing, relative, lows),
         cast(CASE turn WHEN 1 THEN highs[pos] ELSE lows[pos - array_lower(highs, 1) + array_lower(lows, 1)] END AS text) AS given
$$;
