CREATE EXTENSION opkm;
\pset null '(null)'

-- The paper's figure 1
SELECT * FROM opkm_matches('{1,10,6,4,8,5,7,9,3}', '{1,4,2,5,11}', 1);

-- The distance of every window
SELECT text, pattern, ARRAY(SELECT mismatches FROM opkm_search(text, pattern, 99)) AS distances
FROM (VALUES ('{1,10,6,4,8,5,7,9,3}'::int[], '{1,4,2,5,11}'::int[]),
             ('{3,4,1,2,5}', '{1,2,3,4,5}'),
             ('{5,5,9}', '{1,2,3}'),
             ('{1,2,NULL,4,5,6}', '{1,2,3}'),
             ('{1,99,2,0}', '{1,NULL,2}'),
             ('{1,2,4,3,5,6,7,0}', '{1,2,3,4}'),
             ('{-2147483648,0,2147483647,NULL}', '{1,2,3}'),
             ('{NULL,NULL}', '{7}'),
             ('{1,2}', '{1,2,3}'),
             ('{}', '{1}')) AS examples(text, pattern);

-- The paper's second example
SELECT opkm_distance(ARRAY[11,4,12,1,9,3,10,7,2,5,13,0,6,8], ARRAY[10,1,11,2,9,4,12,7,3,5,13,0,6,8]);

-- Overlaps
SELECT overlap, found.*
FROM unnest(enum_range(NULL::opkm_overlap)) AS overlap,
     opkm_search(ARRAY[1,2,4,3,5,6,7,0], ARRAY[1,2,3,4], 1, overlap) AS found;
SELECT n, found.*
FROM generate_series(0, 3) AS n, opkm_best(ARRAY[3,2,1,9,1,2,3,0], ARRAY[1,2,3], n) AS found;

-- By key: pairs in any order, an ignored key, a gap, a streak over a level, and a tie that correlation breaks
SELECT * FROM opkm_find(ARRAY[30,10,40,20], ARRAY[7,1,2,5], ARRAY[1,2,3]);
SELECT * FROM opkm_find('{a,b,c,d,e}'::text[], ARRAY[10,20,5,40,50], ARRAY[1,2,3,4,5], 1);
SELECT * FROM opkm_find('{2024-05-01,2024-05-02,2024-05-03,2024-05-09,2024-05-10}'::date[], ARRAY[1,2,3,4,5],
                        ARRAY[1,2,3], max_gap => '1 day');
SELECT * FROM opkm_find(ARRAY[1,2,3,4,5,6], ARRAY[2,14,15,13,4,12], opkm_rule('x[1] > 10'), 0, 'streak');
SELECT first_key, last_key, mismatches, round(correlation::numeric, 3) AS correlation
FROM opkm_closest(ARRAY[1,2,3,4,5,6,7,8], ARRAY[1,2,90,5,4,10,20,30], ARRAY[1,2,3], 2);

-- Positions are subscripts
SELECT opkm_matches('[-2:2]={5,1,2,3,4}'::int[], '[7:9]={1,2,3}'::int[]);
SELECT * FROM opkm_search('[2147483644:2147483646]={3,1,2}'::int[], ARRAY[1,2]);
SELECT * FROM opkm_best('[-2147483648:-2147483646]={3,1,2}'::int[], ARRAY[1,2]);
SELECT opkm_mismatches('[0:4]={1,2,0,4,NULL}'::int[], ARRAY[1,2,3,4,5]) AS two,
       opkm_mismatches(ARRAY[1,9,2], ARRAY[1,NULL,2]) AS none;

SELECT k, opkm_contains(ARRAY[3,2,1,0], ARRAY[1,2,3], k), opkm_count(ARRAY[3,2,1,0], ARRAY[1,2,3], k)
FROM unnest('{0,1,2,3,2147483647,NULL}'::int[]) AS k;
SELECT count(*) FROM opkm_matches(NULL::int[], ARRAY[1]);

-- Shapes
SELECT text, opkm_shape(text), '|' || opkm_sparkline(text) || '|' AS sparkline
FROM (VALUES ('{20.5,NaN,7,20.50,NULL,99}'::numeric[]), ('[5:12]={1,2,3,4,5,6,7,8}'), ('{4,4}'),
             ('{NULL}'), ('{}'), (NULL)) AS examples(text);

-- Settings
SET opkm.simd = off;
SHOW opkm.simd_in_use;
SET opkm.engine = signature;
SELECT * FROM opkm_matches('{1,10,6,4,8,5,7,9,3}', '{1,4,2,5,11}', 1);

DROP EXTENSION opkm;
