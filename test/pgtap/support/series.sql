-- Random series of small integers, of the given number of kinds, with NULL at the given rate.
CREATE FUNCTION random_series(length int, kinds int, null_rate float8 = 0) RETURNS int[]
LANGUAGE sql AS $$
    SELECT ARRAY(SELECT CASE WHEN random() >= null_rate THEN floor(random() * kinds)::int END
                 FROM generate_series(1, length))
$$;

CREATE FUNCTION profile_of(text anyarray, pattern anycompatiblearray) RETURNS int[] LANGUAGE sql AS $$
    SELECT ARRAY(SELECT mismatches FROM opkm_search(text, pattern, 2147483647))
$$;
