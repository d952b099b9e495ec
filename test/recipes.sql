-- Sets a psql variable to each example of docs/long-series.md, so that what runs is the page's own SQL.
\set page `cat docs/long-series.md`

CREATE FUNCTION pg_temp.example(page text, heading text, number int = 1) RETURNS text LANGUAGE sql AS $$
    SELECT split_part(split_part(section, E'```sql\n', number + 1), '```', 1)
    FROM regexp_split_to_table(page, E'\n#+ ') AS section WHERE starts_with(section, heading || E'\n')
$$;

SELECT pg_temp.example(page, 'A row for each series') AS create_series,
       pg_temp.example(page, 'A row for each series', 2) AS search_series,
       pg_temp.example(page, 'Pieces for the index') AS create_pieces,
       pg_temp.example(page, 'Search the pieces') AS create_find,
       pg_temp.example(page, 'A table that grows') AS create_growing,
       pg_temp.example(page, 'Pack what is new') AS pack_new,
       replace(pg_temp.example(page, 'Change what is packed'), 'high', '1') AS unpack_sensor_1,
       pg_temp.example(page, 'Drop old readings') AS drop_old
FROM text(:'page') AS page \gset
