\echo 'Ratios and their targets'

SELECT what, shown(ratio) AS ratio, concat('>= ' || at_least, '<= ' || at_most) AS target,
       CASE WHEN ratio < at_least OR ratio > at_most THEN 'MISSED'
            WHEN coalesce(at_least, at_most) IS NOT NULL THEN 'met' END AS result
FROM targets ORDER BY id;
