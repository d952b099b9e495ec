"""What a user could store with the features of 0.2.0, queries on it, and their answers."""

PATTERN = "ARRAY[3,18,1,15,7,12,6,14,20,2,9,17,5,11,19,4,13,8,16,10]"
RISES = "'< < < < < < < < < < <'"

# Rows 1 to 300 are noise. 301 has the pattern, 302 and 303 have it but for one value, and 304 rises.
OBJECTS = f"""
    CREATE TABLE public.tracks (id int, by_default int[], by_five numeric[] GENERATED ALWAYS AS (by_default) STORED);
    CREATE INDEX default_length ON public.tracks USING gin (by_default tools.opkm_ops);
    INSERT INTO public.tracks
    SELECT id, ARRAY(SELECT hashint4(100 * id + i) FROM generate_series(1, 24) AS i) FROM generate_series(1, 300) AS id;
    INSERT INTO public.tracks VALUES
        (301, 0 || {PATTERN}), (302, array_replace({PATTERN}, 1, 99)), (303, array_replace({PATTERN}, 11, NULL)),
        (304, ARRAY(SELECT generate_series(1, 12))), (305, NULL), (306, '{{}}');
    CREATE INDEX length_five ON public.tracks USING gin (by_five tools.opkm_ops (length = 5));

    CREATE TABLE public.wanted (
        pattern int[], rule refcursor[], spelled text CHECK (tools.opkm_rule(spelled) IS NOT NULL),
        parsed refcursor[] GENERATED ALWAYS AS (tools.opkm_rule(spelled)) STORED,
        peak refcursor[] DEFAULT tools.opkm_rule('left < top > right, left <= right'));
    INSERT INTO public.wanted VALUES ({PATTERN}, tools.opkm_rule({RISES}), {RISES});
    ANALYZE public.tracks, public.wanted;

    CREATE VIEW public.rising AS SELECT * FROM public.tracks
    WHERE tools.opkm_contains(by_default, tools.opkm_rule({RISES}));
    CREATE VIEW public.rules AS
    SELECT tools.opkm_rule('a > b < c') AS made, '{{a,a<b}}'::refcursor[] AS written, peak FROM public.wanted;

    CREATE TABLE public.walk AS SELECT '{{1,5,4,9,2,3,8}}'::int[] AS t;
    CREATE VIEW public.steps AS SELECT i, v FROM public.walk, unnest(t) WITH ORDINALITY AS elements(v, i);
    CREATE VIEW public.turns AS SELECT turns.* FROM public.walk, tools.opkm_turns(t, 3) AS turns;
    CREATE MATERIALIZED VIEW public.turning_rows AS
    SELECT i, tools.opkm_turn(v) OVER w, tools.opkm_turn_delay(v, 0.5, true) OVER w,
           tools.opkm_match_number(v, tools.opkm_rule('< >'), 0, 'merge') OVER w
    FROM public.steps WINDOW w AS (ORDER BY i);
    CREATE VIEW public.census AS
    SELECT shapes.* FROM public.walk, tools.opkm_shapes(t, 2, break_ties => true) AS shapes;
    CREATE VIEW public.exact AS
    SELECT tools.opkm_locate(i, v, tools.opkm_rule('< >')), tools.opkm_matches_agg(v, ARRAY[2,1] ORDER BY i)
    FROM public.steps;
"""

VIEWS = {
    "TABLE public.rules": ['{a,a>b,b<c}|{a,a<b}|{left,left<top,"left<=right,top>right"}'],
    "SELECT tools.opkm_count(t, made), tools.opkm_count(t, written), tools.opkm_count(t, peak)"
    " FROM public.walk, public.rules": ["2|4|1"],
    "TABLE public.turns": ["1|1|-1|2", "4|9|1|5", "5|2|-1|7", "7|8|1|"],
    "TABLE public.turning_rows": ["1|-1|1|1", "2|1||1", "3|-1||1", "4|1|1|1", "5|-1|1|1", "6|||", "7|1||"],
    "TABLE public.census": ["{1,2}|4|1", "{2,1}|2|2"],
    "TABLE public.exact": ["{1,3}|{2,4}"],
}

# The pattern and k of a search, and the rows that it finds.
SEARCHES = {
    PATTERN: ["301"],
    f"{PATTERN}, 1": ["301", "302", "303"],
    f"tools.opkm_rule({RISES})": ["304"],
    f"(SELECT {PATTERN}), (SELECT 1)": ["301", "302", "303"],
    "pattern, 1": ["301", "302", "303"],
    "rule": ["304"],
    "parsed": ["304"],
    "tools.opkm_rule(spelled)": ["304"],
}


def through_index(index: str, query: str) -> str:
    """Runs the query, and then says whether it read the index."""
    scans = f"pg_stat_get_xact_numscans('public.{index}'::regclass)"
    return f"BEGIN; SELECT {scans} AS scans \\gset\n{query}; SELECT '{index}', {scans} > :scans; COMMIT"


CHECKS = {
    **VIEWS,
    through_index("default_length", "SELECT id FROM public.rising"): ["304", "default_length|t"],
    **{
        through_index(index, "SELECT id FROM public.wanted, public.tracks"
                             f" WHERE tools.opkm_contains({column}, {search}) ORDER BY id"): [*found, f"{index}|t"]
        for index, column in [("default_length", "by_default"), ("length_five", "by_five")]
        for search, found in SEARCHES.items()
    },
    "SELECT attoptions FROM pg_attribute WHERE attrelid = 'public.length_five'::regclass": ["{length=5}"],
}

# The cost of a disabled scan would have each query compiled, and a worker's index scans would not be counted.
SETTINGS = "SET enable_seqscan = off; SET jit = off; SET max_parallel_workers_per_gather = 0;"
QUERIES = SETTINGS + "".join(f"{query};\n" for query in CHECKS)
ANSWERS = [line for lines in CHECKS.values() for line in lines]

# Writes keys into both indexes beside those that are there, and computes the stored results again.
CHANGES = """
    UPDATE public.tracks SET by_default = by_default || hashint4(id) WHERE id % 2 = 0;
    UPDATE public.wanted SET spelled = spelled || ' ', peak = DEFAULT;
    VACUUM public.tracks; REFRESH MATERIALIZED VIEW public.turning_rows;
"""
