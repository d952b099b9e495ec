-- IGNORE NULLS and RESPECT NULLS, which PostgreSQL has from 19 on, raise an error, as with rank().
\ir support/setup.sql
SELECT no_plan();

CREATE TABLE calls AS
SELECT name, format('SELECT %s(%s) %%s OVER () FROM unnest(ARRAY[1,NULL,2]) AS v', name, arguments) AS query
FROM (VALUES ('opkm_match_start', 'v, ARRAY[1,2]'), ('opkm_match_end', 'v, ARRAY[1,2]'), ('opkm_match_number', 'v, ARRAY[1,2]'),
             ('opkm_turn', 'v'), ('opkm_turn_delay', 'v')) AS given(name, arguments);

SELECT set_eq('SELECT name FROM calls', $$SELECT proname::text FROM pg_proc WHERE prokind = 'w' AND proname LIKE 'opkm%'$$,
              'these are all the window functions');
SELECT lives_ok(format(query, ''), name) FROM calls;
SELECT CASE WHEN current_setting('server_version_num')::int < 190000 THEN skip('needs PostgreSQL 19')
            ELSE throws_ok(format(query, clause), '0A000', NULL, name || ' rejects ' || clause) END
FROM calls, unnest(ARRAY['IGNORE NULLS', 'RESPECT NULLS']) AS clause;

SELECT * FROM finish();
