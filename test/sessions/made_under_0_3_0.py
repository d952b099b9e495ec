"""What a user could store with the features of 0.3.0, queries on it, and their answers.

Those features are rules with cells, opkm_series, turns on highs and lows, and a swing for each row.
"""

from made_under_0_2_0 import SETTINGS, through_index

# An engulfing candle, which starts on days 1 and 4.
ENGULFING = "'open[2] < close[1] < open[1] < close[2]'"
# The same rule as 0.3.0 stored it. Every later version must both read and write this form.
STORED_ENGULFING = '{close[1]<open[1],"open[1]<close[2],close[1]>open[2]"}'

OBJECTS = f"""
    CREATE TYPE public.candle AS (open numeric, close int);
    CREATE TABLE public.candles (day int, open numeric, close int, high int, low int);
    INSERT INTO public.candles VALUES
        (4, 12, 8, 12, 7), (1, 9, 5, 10, 4), (6, 13, NULL, 15, 13),
        (3, 11, 12, 13, 11), (2, 4, 10, 12, 3), (5, 7, 13, 14, 6);

    CREATE TABLE public.figures (
        spelled text CHECK (tools.opkm_rule(spelled) IS NOT NULL), made refcursor[], written refcursor[],
        parsed refcursor[] GENERATED ALWAYS AS (tools.opkm_rule(spelled)) STORED,
        new_high refcursor[] DEFAULT tools.opkm_rule('x[3] > x[1], x[3] > x[2]'));
    INSERT INTO public.figures VALUES ({ENGULFING}, tools.opkm_rule({ENGULFING}), '{STORED_ENGULFING}');

    CREATE TABLE public.charts (
        bars public.candle[], highs int[], lows int[],
        engulfed int GENERATED ALWAYS AS (tools.opkm_count(bars, tools.opkm_rule({ENGULFING}))) STORED);
    CREATE VIEW public.as_arrays AS
    SELECT tools.opkm_series(day, ROW(open, close)::public.candle) AS bars,
           tools.opkm_series(day, high) AS highs, tools.opkm_series(day, low) AS lows
    FROM public.candles;
    INSERT INTO public.charts TABLE public.as_arrays;
    CREATE INDEX by_engulfed ON public.charts (tools.opkm_count(bars, '{STORED_ENGULFING}'::refcursor[]));

    CREATE VIEW public.engulfing AS
    SELECT tools.opkm_locate(day, candles, tools.opkm_rule({ENGULFING})) AS made,
           tools.opkm_matches_agg(candles, '{STORED_ENGULFING}'::refcursor[] ORDER BY day) AS written
    FROM public.candles;
    CREATE VIEW public.range_turns AS
    SELECT turns.* FROM public.charts, tools.opkm_turns(highs, 5, false, lows) AS turns;
    CREATE MATERIALIZED VIEW public.marked_candles AS
    SELECT day, tools.opkm_match_start(candles, tools.opkm_rule({ENGULFING}), 2) OVER w,
           tools.opkm_turn(high, 5, false, low) OVER w, tools.opkm_turn_delay(high, 5, false, low) OVER w,
           tools.opkm_turn(open, day + 2) OVER w AS turn_by_own_swing
    FROM public.candles WINDOW w AS (ORDER BY day);
"""

ARRAYS = '{"(9,5)","(4,10)","(11,12)","(12,8)","(7,13)","(13,)"}|{10,12,13,12,14,15}|{4,3,11,7,6,13}'

CHECKS = {
    "SELECT unnest(ARRAY[made::text, written::text, parsed::text]) FROM public.figures": [STORED_ENGULFING] * 3,
    "SELECT new_high, tools.opkm_count(highs, new_high) FROM public.figures, public.charts":
        ['{x[1],x[2],"x[1]<x[3],x[2]<x[3]"}|3'],
    **{
        f"SELECT tools.opkm_matches(bars, {rule}) FROM public.figures, public.charts": ["1", "4"]
        for rule in ["made", "written", "parsed", "tools.opkm_rule(spelled)"]
    },
    "TABLE public.as_arrays": [ARRAYS],
    "TABLE public.charts": [ARRAYS + "|2"],
    through_index("by_engulfed", "SELECT engulfed FROM public.charts"
                                 f" WHERE tools.opkm_count(bars, '{STORED_ENGULFING}'::refcursor[]) = 2"):
        ["2", "by_engulfed|t"],
    "TABLE public.engulfing": ["{1,4}|{1,4}"],
    "TABLE public.range_turns": ["2|3|-1|3", "3|13|1|4", "5|6|-1|6", "6|15|1|"],
    "TABLE public.marked_candles": ["1|0|||1", "2|2|-1|1|-1", "3||1|1|", "4|0|||", "5||-1|1|", "6||1||1"],
}

QUERIES = SETTINGS + "".join(f"{query};\n" for query in CHECKS)
ANSWERS = [line for lines in CHECKS.values() for line in lines]

# Computes every stored result again.
CHANGES = """
    UPDATE public.figures SET spelled = spelled || ' ', made = tools.opkm_rule(spelled), new_high = DEFAULT;
    UPDATE public.charts SET (bars, highs, lows) = (TABLE public.as_arrays);
    REINDEX TABLE public.charts; REFRESH MATERIALIZED VIEW public.marked_candles;
"""
